"""Small declared models, and runs of them in one well-mixed place."""

from making import run

ONE_PLACE = {"grid": [1, 1], "people_per_cell": 1_000_000}
HERE = {"row": 0, "col": 0}


def seir(latent=2, infectious=4, shape=None, **model):
    stay = {} if shape is None else {"shape": shape}
    compartments = {
        "S": {"infected": "E"},
        "E": {"days": latent, "next": "I"} | stay,
        "I": {"days": infectious, "next": "R", "infectiousness": 1} | stay,
        "R": {"immune": True},
    }
    return {"compartments": compartments} | (model if "beta" in model else {"r0": 2.0} | model)


def mixed(model, days=300, infected=100, people=1_000_000, **tables):
    usual = {
        "region": ONE_PLACE | {"people_per_cell": people},
        "outbreak": HERE | {"infected": infected},
    }
    return run(days=days, model=model, **usual | tables)
