"""The interface of price rules, the prices that result from them, and the lots' monthly bills."""
