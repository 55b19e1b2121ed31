from tests.faults.mutants import mutants
from tests.support import ROOT


def test_each_mutant_still_applies_to_one_place_and_compiles():
    for name, _, text, broken in mutants():
        source = (ROOT / name).read_text()
        assert source.count(text) == 1, (name, text)
        compile(source.replace(text, broken), name, "exec")
