"""No class is for less than a person or a case in ten million, yet small outbreaks show."""

from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from geoepi import measures
from geoepi.export.columns import rate_of
from geoepi.export.palettes import ZERO, classes
from geoepi.export.qml import raster_style, vector_style
from geoepi.export.vector.features import VectorLayer
from geoepi.measures import Measure

AVERTED = Measure("infections_averted", "Infections averted", "difference")
LOWERED = Measure("attack_rate_lowered", "Fall", "difference", "of residents")


def with_traces(largest):
    return np.append(np.geomspace(1e-100, largest, 5000), 0)


@pytest.mark.parametrize(
    ("measure", "largest", "label", "unit"),
    [
        (measures.PREVALENCE, 0.3, "under 0.001%", "% of residents"),
        (measures.PREVALENCE, 20 / 5000, "under 0.001%", "% of residents"),
        (measures.PREVALENCE, 20 / 1e6, "under 0.1", "per 100,000 residents"),
        (measures.PREVALENCE, 20 / 1e8, "under 0.01", "per 100,000 residents"),
        (measures.INFECTIONS, 1e5, "under 1", "people"),
        (measures.INFECTIONS, 20, "under 1", "people"),
        (measures.TOTAL_DEATHS, 0.4, "under 0.1", "people"),
        (measures.INFECTIONS_PER_PERSON, 3, "under 0.001", "per resident"),
        (measures.INFECTIONS_PER_PERSON, 20 / 1e6, "under 0.1", "per 100,000 residents"),
        (rate_of(measures.INFECTIONS), 5e4, "under 1", "people per 100,000 residents"),
        (rate_of(measures.INFECTIONS), 0.05, "under 0.01", "people per 100,000 residents"),
        (AVERTED, 300, "under ±1", "people"),
        (LOWERED, 0.2, "under ±0.001", "percentage points"),
    ],
)
def test_classes_start_at_a_plain_limit_and_show_the_largest_value(measure, largest, label, unit):
    found = classes(with_traces(largest), measure)
    assert (found.zero_label, found.notation.unit) == (label, unit)
    assert found.least < largest <= found.breaks[-1]
    assert min(abs(edge) for edge in found.breaks if edge) >= found.least
    assert np.diff(found.breaks[:-1]).min(initial=np.inf) > 0.999 * found.least
    assert not any("0.000" in text or "e-" in text for text in found.labels)


@pytest.mark.parametrize(
    ("measure", "label"), [(measures.PREVALENCE, "under 0.001%"), (measures.INFECTIONS, "under 1")]
)
def test_a_map_of_nothing_but_traces_keeps_the_usual_limit(measure, label):
    assert classes(with_traces(1e-9), measure).zero_label == label


def test_qgis_styles_draw_traces_as_the_maps_do():
    values = with_traces(500)
    found = classes(values, measures.INFECTIONS)
    first = next(ElementTree.fromstring(raster_style(found)).iter("item")).attrib
    assert (first["color"], first["label"]) == (ZERO, "under 1")
    assert 0.999 < float(first["value"]) < 1
    points, columns = shapely.points(values, values), {measures.INFECTIONS: values}
    style = vector_style(VectorLayer("x", "X", points, {}, columns, measures.INFECTIONS))
    under, *others = ElementTree.fromstring(style).iterfind(".//rule/rule")
    assert (under.get("filter"), under.get("label")) == ('abs("infections") < 1.0', "under 1")
    assert all(rule.get("filter").startswith('abs("infections") >= 1.0') for rule in others)
