from parkwatt.experiments import league


def test_the_league_has_every_policy_and_the_oracle_on_top():
    table = league.standings(league.league(runs=1, workers=1, vehicles=3))
    margins = table["mean", "energy_margin"]
    assert margins.shape == (15, 2)
    assert (margins.loc["oracle"] >= margins.max() - 1e-2).all()
