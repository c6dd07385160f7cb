import pydoc

import geoepi
from geoepi.scenario.overrides import _classes


def test_every_setting_has_a_description_that_help_shows():
    tables = {geoepi.Scenario, *(table for _, table in _classes(geoepi.Scenario))}
    fields = {f"{t.__name__}.{key}": f for t in tables for key, f in t.model_fields.items()}
    assert len(fields) > 300
    assert [key for key, f in fields.items() if not (f.description or "").endswith(".")] == []
    assert "who is immune on day 0" in pydoc.render_doc(geoepi.Scenario)
