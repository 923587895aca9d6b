"""What a map's halo does to a fracture corridor that is narrower than it."""

from benchmarks.saved_runs import print_table
from synthetic.corridor import ROCKS, WIDTH, map_block


def describe(cracked: str, easting: float, halo: bool) -> list[str]:
    found = map_block(cracked, easting, halo=halo)
    names = f"{cracked}.dry_cracks.crack_density", "target.base.depth"
    estimates = [found.estimates.get(name) for name in names]
    return [
        *(cracked, "beside" if easting else "in", "yes" if halo else "no"),
        f"{found.symmetries[cracked]['dry_cracks']:.1%}",
        *(f"{item.mean:.3f} ± {item.sd:.3f}" if item else "" for item in estimates),
        "yes" if found.poor_fit else "no",
    ]


if __name__ == "__main__":
    cases = (0.0, False), (0.0, True), (WIDTH, True)
    headings = ["Cracked", "Block", "Halo", "Cracks", "Crack density", "Depth, km", "Poor fit"]
    print_table(headings, [describe(cracked, *case) for cracked in ROCKS for case in cases])
