import os
import sys
import warnings
from functools import partial

import pytest

from ecofit import InputError
from ecofit.studies.scans.processes import forking, meanwhile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def sign(path):
    path.write_text(str(os.getpid()))


def test_only_a_command_with_a_spare_core_forks(tmp_path):
    with meanwhile(partial(sign, tmp_path / "program"), 2):
        pass
    with forking(), meanwhile(partial(sign, tmp_path / "alone"), 1):
        pass
    with forking(), meanwhile(partial(sign, tmp_path / "command"), 2):
        pass
    here = {path.name for path in tmp_path.iterdir() if path.read_text() == str(os.getpid())}
    assert (here, (tmp_path / "command").exists()) == ({"program", "alone"}, True)


def test_the_user_hears_what_went_wrong_on_the_other_core():
    def refuse():
        raise InputError("The disk is full.")

    with pytest.raises(InputError, match="full"), forking(), meanwhile(refuse, 2):
        pass
    warn = partial(warnings.warn, "No font has this letter.")
    with pytest.warns(UserWarning, match="font"), forking(), meanwhile(warn, 2):
        pass
