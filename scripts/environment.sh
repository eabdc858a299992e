# Shared by the scripts beside it. `prepare [EXTRA ...]` makes or refreshes the local virtual environment when it
# has to, with the system packages that those extras need, says so on standard error, and sets $python. It only ever
# adds to an environment.
# The caller sets $root. MEMS_VENV names another folder for the environment, and PYTHON the interpreter to make it with.

venv=${MEMS_VENV:-$root/.venv}
. "$root/scripts/system.sh"

fail() {
    echo "mems: $*" >&2
    exit 1
}

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python python3.14 python3.13 python3.12 python3.11; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            base=$candidate
            return
        fi
    done
    fail "Python 3.11 or later is needed. Install it, or name it with PYTHON=/path/to/python."
}

locate_python() {
    python=$venv/bin/python
    [ -e "$venv/Scripts/python.exe" ] && python=$venv/Scripts/python.exe
    [ -x "$python" ]
}

make_environment() {
    find_python
    echo "mems: making a virtual environment in $venv" >&2
    # Links to an interpreter that has since been removed would be kept, and with them the record of what it had.
    for link in "$venv"/bin/python*; do
        [ -e "$link" ] || rm -f "$link"
    done
    rm -f "$venv"/installed-*
    "$base" -m venv "$venv" >&2 && locate_python ||
        fail "could not make $venv. If the folder is read-only, name another with MEMS_VENV."
}

prepare() {
    # An attempt that lacked venv leaves a Python behind, but no record of an installation.
    locate_python && [ -e "$venv/installed-core" ] || { find_python && need_venv "$base"; }
    for extra; do
        case $extra in
        gmsh) need_gmsh_libraries ;;
        benchmark) need_gmsh_libraries && need_calculix ;;
        test) need_chromium && need_calculix ;;
        esac
    done
    install_packages

    locate_python || make_environment
    # An installation holds as long as the dependencies and the place of the clone stay the same.
    wanted="$root $(cksum <"$root/pyproject.toml")"
    stale=
    for part in core "$@"; do
        [ "$(cat "$venv/installed-$part" 2>/dev/null)" = "$wanted" ] || stale=yes
    done
    [ -n "$stale" ] || return 0

    "$python" -m pip --version >/dev/null 2>&1 || make_environment
    extras=$(IFS=, && echo "$*")
    echo "mems: installing the dependencies${extras:+ ($extras)} into $venv; this takes a minute or two, once" >&2
    (cd "$root" && "$python" -m pip install --quiet --disable-pip-version-check --editable ".${extras:+[$extras]}") \
        </dev/null >&2 || fail "the installation failed; pip's message is above. Run the same command to try again."
    for part in core "$@"; do
        echo "$wanted" >"$venv/installed-$part"
    done
}
