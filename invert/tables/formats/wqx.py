"""Results from the Water Quality Portal, in the WQX layout. Of its many columns, the layout names those that count."""

from invert.tables.cells import text_of
from invert.tables.grid import Grid, Head

_ROLES = {
    "ActivityStartDate": "date",
    "ActivityStartTime/Time": "t",
    "ActivityStartTime/TimeZoneCode": "zone",
    "MonitoringLocationIdentifier": "well",
    "CharacteristicName": "constituent",
    "ResultMeasureValue": "c",
    "ResultMeasure/MeasureUnitCode": "unit",
    "ResultDetectionConditionText": "flag",
    "MeasureQualifierCode": "flag",
    "DetectionQuantitationLimitMeasure/MeasureValue": "limit",
    "DetectionQuantitationLimitMeasure/MeasureUnitCode": "limit unit",
    "ActivityTypeCode": "label",
    "ResultSampleFractionText": "label",
}


def read(grid: Grid) -> Grid | None:
    names = [*map(text_of, grid.rows[0])] if grid.rows else []
    if not {"ActivityStartDate", "ResultMeasureValue"} <= set(names):
        return None
    return grid.below(Head(names, roles={at: _ROLES.get(name, "other") for at, name in enumerate(names)}), 1, "WQX")
