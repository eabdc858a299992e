# What the scripts need from outside Python. Each `need_*` notes the Debian packages that are missing, and
# `install_packages` then gets them all at once, or names the one command that does. Uses `fail` of environment.sh.

missing=

need_venv() {
    "$1" -c 'import ensurepip' 2>/dev/null && return
    case ${1##*/} in
    python3.*) missing="$missing ${1##*/}-venv" ;;
    *) missing="$missing python3-venv" ;;
    esac
}

# The tests open the report page in a browser.
need_chromium() {
    for browser in ${CHROMIUM:+"$CHROMIUM"} chromium chromium-browser google-chrome; do
        command -v "$browser" >/dev/null && return
    done
    missing="$missing chromium"
}

# The wheel of gmsh is linked to these, though it opens no window. On a system without ldconfig it brings its own.
need_gmsh_libraries() {
    known=$(PATH=$PATH:/sbin:/usr/sbin && ldconfig -p 2>/dev/null) || return 0
    known="$known $(IFS=: && for folder in ${LD_LIBRARY_PATH:-}; do echo "$folder"/*; done)"
    for pair in libGL.so.1=libgl1 libGLU.so.1=libglu1-mesa libXcursor.so.1=libxcursor1 libXft.so.2=libxft2 \
        libXinerama.so.1=libxinerama1 libgomp.so.1=libgomp1; do
        case $known in
        *"${pair%=*}"*) ;;
        *) missing="$missing ${pair#*=}" ;;
        esac
    done
}

# The benchmark runs CalculiX as its three-dimensional peer.
need_calculix() {
    command -v ccx >/dev/null || missing="$missing calculix-ccx"
}

install_packages() {
    [ -n "$missing" ] || return 0
    command -v apt-get >/dev/null ||
        fail "install these with your system's package manager (the names are Debian's), then try again:$missing"
    if [ "$(id -u)" = 0 ]; then
        as_root=
    elif sudo -n true 2>/dev/null; then
        as_root="sudo -n"
    else
        fail "some system packages are missing, and only root can install them. Type this, then try again:

    sudo sh -c 'apt-get update && apt-get install --yes$missing'"
    fi
    echo "mems: installing the system packages$missing" >&2
    # One source that cannot be reached fails the update, and the packages may well come from another.
    $as_root apt-get update -qq </dev/null >&2 || true
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends $missing \
        </dev/null >/dev/null || fail "apt-get could not install$missing; its message is above."
    missing=
}
