"""A command's --help, with its flags grouped by what they are for."""

from typing import Any

from typer.core import TyperCommand

# A flag that is not named here stands under the last heading. Short lists are not grouped.
_GROUPS = {
    "Most sheets need only these": "radius diameter mini_disk ring head tension texture "
    "initial_theta out",
    "The design of a campaign": "compare control within settings each workers scheduler reports",
    "A station": "latitude altitude sensor_depth",
    "Rings and discs": "insertion outer_radius contact_sand pour pour_volume reservoir_area "
    "reservoir_diameter",
    "Boreholes, cores and rain": "borehole casing guelph core rain ponding_time runoff",
    "The water before and after the run": "initial initial_head water_table final_theta theta_sd",
    "What else you know of the soil": "sand silt clay bulk_density stones field_capacity "
    "wilting_point points",
    "What is fitted, and how": "model fix free theta_r theta_s priors accuracy tolerance profile "
    "sample",
    "If the columns are misread (a message names the flag)": "time_column water_column "
    "head_column tension_column ignore_column times time_unit time_origin water water_unit "
    "head_unit blank_heads round_heads stage_order all_readings",
    "If the file is misread, or holds several runs": "sheet encoding decimal by runs run",
    "Output": "",
}
_FEWEST_TO_GROUP = 30


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {own: own.get_help_record(ctx) for own in self.get_params(ctx)}
        if len(records) < _FEWEST_TO_GROUP:
            return super().format_options(ctx, formatter)
        left = {own.name: record for own, record in records.items() if record}
        files = " ".join(str(own.name) for own in records if own.param_type_name == "argument")
        groups = {"Arguments": files, **_GROUPS}
        for heading, names in groups.items():
            rows = [left.pop(name) for name in names.split() or list(left) if name in left]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
        return None
