"""Why a run went as it did, worked out from its log alone."""
