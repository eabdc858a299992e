import gc

import numba
from numba.core import event

import fem.kernels.compiled  # noqa: F401 (it listens to Numba)


def test_compiling_a_kernel_changes_the_users_settings_only_meanwhile():
    def kernel(x):
        return x + 1

    def settings():
        return int(numba.config.OPT), gc.isenabled()

    class Watcher(event.Listener):
        def on_start(self, _):
            meanwhile.add(settings())

        def on_end(self, _):
            pass

    kernel.__module__, before, meanwhile = "fem.kernels.example", settings(), set()
    with event.install_listener("numba:run_pass", Watcher()):
        assert numba.njit(kernel)(1) == 2
    assert meanwhile == {(2, False)}
    assert settings() == before
