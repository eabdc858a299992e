# Shared by the scripts beside it. `prepare [EXTRA ...]` makes or refreshes the local virtual environment when it
# has to, says so on standard error, and sets $python. It only ever adds to an environment.
# The caller sets $root. MEMS_VENV names another folder for the environment, and PYTHON the interpreter to make it with.

venv=${MEMS_VENV:-$root/.venv}

fail() {
    echo "mems: $*" >&2
    exit 1
}

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python python3.14 python3.13 python3.12 python3.11; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

locate_python() {
    python=$venv/bin/python
    [ -e "$venv/Scripts/python.exe" ] && python=$venv/Scripts/python.exe
    [ -x "$python" ]
}

make_environment() {
    base=$(find_python) || fail "Python 3.11 or later is needed. Install it, or name it with PYTHON=/path/to/python."
    echo "mems: making a virtual environment in $venv" >&2
    # Links to an interpreter that has since been removed would be kept, and with them the record of what it had.
    for link in "$venv"/bin/python*; do
        [ -e "$link" ] || rm -f "$link"
    done
    rm -f "$venv"/installed-*
    "$base" -m venv "$venv" >&2 && locate_python ||
        fail "could not make $venv. On Debian or Ubuntu install python3-venv; if the folder is read-only, set MEMS_VENV."
}

prepare() {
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
