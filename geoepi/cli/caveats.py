"""What a reader of a result's closing figures must also know."""

from typing import TYPE_CHECKING

from geoepi.cli.terminal import say

if TYPE_CHECKING:
    from geoepi import Result


def say_caveats(results: list["Result"]) -> None:
    from geoepi.report.document.findings import any_unfinished

    if any_unfinished([result._contents for result in results]):
        say(
            "The epidemic is not over on the last day, so these totals are not final.",
            style="yellow",
        )
    if notice := results[0].summary["estimate_notice"]:
        say(notice, style="yellow")
