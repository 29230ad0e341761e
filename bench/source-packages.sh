# shellcheck shell=bash
# Fetches the distribution's source packages. The caller sets `src`, the folder in which apt keeps its lists.
: "${src:?}"

# apt with lists of its own, so that the system needs no deb-src entries and is not changed.
apt_for_sources() {
  apt-get -qq -o Dir::Etc::sourceparts="$src/parts" -o Dir::Etc::sourcelist=/dev/null \
    -o Dir::State::lists="$src/lists" -o Dir::Cache="$src/cache" -o APT::Sandbox::User="$(id -un)" "$@"
}

fetch_source_lists() {
  local file
  mkdir -p "$src"/{lists/partial,parts,cache}
  for file in /etc/apt/sources.list /etc/apt/sources.list.d/{debian,ubuntu}.sources; do
    [[ -f $file ]] || continue
    sed 's/^Types:.*/Types: deb-src/; /^deb-src /d; s/^deb /deb-src /' "$file" >"$src/parts/${file##*/}"
  done
  apt_for_sources update >&2
}

# A mirror may list a security update whose sources it lacks. The release's own version then serves.
unpack() {
  local release
  release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
  apt_for_sources source "$1" || apt_for_sources source "$1/$release"
  cd "$1"-*/ || exit
}
