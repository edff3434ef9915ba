"""Adds up JUnit files for tools/test. Fails if a test did, or if none passed."""

import sys
from xml.etree import ElementTree


def main(paths: list[str]) -> int:
    passed, failed, skipped = 0, 0, 0
    for path in paths:
        for case in ElementTree.parse(path).iter("testcase"):
            outcomes = {child.tag for child in case}
            if outcomes & {"failure", "error"}:
                print("FAILED", case.get("classname", ""), case.get("name"))
                failed += 1
            elif "skipped" in outcomes:
                skipped += 1
            else:
                passed += 1
    if skipped:
        print(f"{skipped} skipped")
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0 or passed == 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
