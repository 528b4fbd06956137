"""The three kinds of panel, and the frame of a dashboard, built with Grafana's Foundation SDK.

Grafana paints missing data in a panel's base colour and carries old values forward. So every base colour here is
neutral, tiles use instant queries, and lines break at gaps.
"""

import json
from string import ascii_uppercase

from grafana_foundation_sdk.builders import common, prometheus, stat, timeseries
from grafana_foundation_sdk.builders import dashboard as board
from grafana_foundation_sdk.builders import table as tables
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.common import BigValueGraphMode, BigValueTextMode, DataSourceRef, ScaleDistribution
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

SOURCE = DataSourceRef(type_val="prometheus", uid="${datasource}")
RATIO, USD, COUNT = "percentunit", "currencyUSD", "short"
TAG = "sar-monitor"
DASHED = {"warning": "gray", "critical": "text", "limit": "text"}  # neutral: a calm market may always be past them


def tile(title, meaning, unit, expr, *colours, width=4, legend="", decimals=None, mappings=None):
    panel = (
        _described(stat.Panel(), title, meaning, unit, width, 4)
        .with_target(_query(0, legend, expr).instant())
        .thresholds(_steps(*colours))
        .color_scheme(board.FieldColor().mode(model.FieldColorModeId.THRESHOLDS))
        .reduce_options(common.ReduceDataOptions().calcs(["last"]).fields("").values(False))
        .graph_mode(BigValueGraphMode.NONE)
        .text_mode(BigValueTextMode.NAME if legend else BigValueTextMode.VALUE)
    )
    if decimals is not None:
        panel.decimals(decimals)
    if mappings:
        panel.mappings(mappings)
    return panel


def lines(title, meaning, unit, queries, width=12, logarithmic=False, height=8):
    """`queries` gives each line's query, by its legend."""
    panel = (
        _described(timeseries.Panel(), title, meaning, unit, width, height)
        .targets([_query(place, *each).range() for place, each in enumerate(queries.items())])
        .color_scheme(board.FieldColor().mode(model.FieldColorModeId.PALETTE_CLASSIC))
        .legend(common.VizLegendOptions().show_legend(True))
        .span_nulls(False)
    )
    if logarithmic:
        panel.scale_distribution(common.ScaleDistributionConfig().type(ScaleDistribution.LOG).log(10))
    for name in filter(DASHED.get, queries):
        colour = model.DynamicConfigValue("color", {"mode": "fixed", "fixedColor": DASHED[name]})
        dashes = model.DynamicConfigValue("custom.lineStyle", {"fill": "dash", "dash": [6, 6]})
        panel.override_by_name(name, [colour, dashes])
    return panel


def table(title, meaning, columns, width=12, link=None):
    """`columns` gives each column's unit and query. Rows are joined on the labels that the queries keep."""
    first = next(iter(columns))
    names = {f"Value #{letter}": name for letter, name in zip(ascii_uppercase, columns, strict=False)}
    tidy = {"excludeByName": {"Time": True}, "renameByName": names | {"Value": first}}
    panel = (
        _described(tables.Panel(), title, meaning, COUNT, width, 9)
        .with_transformation(model.DataTransformerConfig("merge", options={}))
        .with_transformation(model.DataTransformerConfig("organize", options=tidy))
        .sort_by([common.TableSortByFieldState().display_name(first).desc(True)])
    )
    for place, (name, (unit, expr)) in enumerate(columns.items()):
        panel.with_target(_query(place, name, expr).instant().format(PromQueryFormat.TABLE))
        panel.override_by_name(name, [model.DynamicConfigValue("unit", unit)])
    if link:
        links = model.DynamicConfigValue("links", [{"title": "Open this token", "url": link}])
        panel.override_by_name("token", [links])
    return panel


def words(*meanings):
    """Shows 0, 1 and so on as these texts, each in its colour."""
    results = [model.ValueMappingResult(text, colour) for text, colour in meanings]
    return [model.ValueMap({str(value): result for value, result in enumerate(results)})]


def label_values(selector, label):
    """A variable that takes the values of a label."""
    return (
        board.QueryVariable(label)
        .datasource(SOURCE)
        .query(f"label_values({selector}, {label})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def choice(name, values, default):
    return board.CustomVariable(name).values(",".join(values)).current(model.VariableOption(None, default, default))


def dashboard(name, title, panels, variables):
    """As the JSON that Grafana imports. Panels fill rows of 24 columns, in their order."""
    siblings = board.DashboardLink(TAG).type(model.DashboardLinkType.DASHBOARDS).tags([TAG]).icon("dashboard")
    built = (
        board.Dashboard(f"Slippage-at-Risk / {title}")
        .uid(f"sar-{name}")
        .tags([TAG])
        .timezone("utc")
        .time("now-6h", "now")
        .refresh("30s")
        .variables([board.DatasourceVariable("datasource").label("Data source").type("prometheus"), *variables])
        .link(siblings.include_vars(True).keep_time(True))
    )
    for number, panel in enumerate(panels, start=1):
        built.with_panel(panel.id(number))
    return json.loads(JSONEncoder().encode(built.build()))


def _described(panel, title, meaning, unit, width, height):
    panel.title(title).description(meaning).datasource(SOURCE).span(width).height(height)
    return panel.unit(unit).no_value("no data").thresholds(_steps())


def _query(place, legend, expr):
    return prometheus.Dataquery().ref_id(ascii_uppercase[place]).datasource(SOURCE).expr(expr).legend_format(legend)


def _steps(*colours):
    rising = [model.Threshold(value, colour) for value, colour in colours]
    return board.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps([model.Threshold(None, "text"), *rising])
