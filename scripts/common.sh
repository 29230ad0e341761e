# shellcheck shell=bash
# Sourced by the scripts: finds or installs tools, and builds the plugin. Progress goes to standard error.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
[[ $target == /* ]] || target=$PWD/$target
read -ra supported_llvms <"$root/bridge/llvm-versions"
# What comes from conda-forge, for all checkouts.
tools=${XDG_CACHE_HOME:-$HOME/.cache}/pta
users_llvm_config=${LLVM_CONFIG:-}

say() { printf '%s\n' "$*" >&2; }

die() {
  say "error: $*"
  exit 1
}

have() { command -v "$1" >/dev/null; }

# quietly COMMAND...: its output is in the file `log`, and is shown if it fails.
quietly() { "$@" >log 2>&1 || die "$(cat log)"$'\n'"failed: $*"; }

# Prints the comment that opens the running script.
usage() { sed -n '2,/^[^#]/s/^# \?//p' "$0"; }

have_apt() { have apt-get && have dpkg-query; }

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif have sudo; then
    sudo "$@"
  else
    die "sudo is missing; as root, run: $*"
  fi
}

# One unreachable source fails the update, though the others may have all that is needed.
update_apt() {
  [[ -z ${apt_updated:-} ]] || return 0
  apt_updated=1
  say "Updating apt's package lists"
  as_root apt-get -qq update >&2 || say "warning: apt-get update failed; using the lists that there are"
}

apt_offers() { have_apt && [[ $(LC_ALL=C apt-cache policy "$1" 2>/dev/null) == *Candidate:\ [0-9]* ]]; }

# install_packages PACKAGE...: installs those that are absent. Does nothing where there is no apt.
install_packages() {
  have_apt || return 0
  local package absent=()
  for package; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *' ok installed'* ]] || absent+=("$package")
  done
  ((${#absent[@]})) || return 0
  say "Installing with apt: ${absent[*]}"
  update_apt
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -o DPkg::Lock::Timeout=300 install --no-install-recommends --no-remove "${absent[@]}" >&2 ||
    die "could not install ${absent[*]}"
}

# need THING[=PACKAGE]...: each THING is a command or a file. Installs the packages of those that are missing, and
# stops, naming them, if any still are.
need() {
  local entry packages=() missing=()
  for entry; do
    if [[ $entry == *=* ]] && ! present "${entry%=*}"; then packages+=("${entry##*=}"); fi
  done
  install_packages "${packages[@]}"
  for entry; do
    present "${entry%=*}" || missing+=("${entry%=*}")
  done
  ((${#missing[@]} == 0)) || die "missing, please install: ${missing[*]}"
}

present() { have "$1" || [[ $1 == /* && -e $1 ]]; }

need_cargo() {
  have cargo || PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin
  have cargo || die "cargo is missing: install Rust, for example with rustup"
}

# make_venv DIR
make_venv() {
  need python3=python3
  python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
  python3 -m venv --clear "$1" >&2 || die "Python's venv module is missing or failed"
}

major_of() { "$1" --version 2>/dev/null | cut -d. -f1; }

find_conda() { command -v micromamba || command -v mamba || command -v conda; }

# install_from_conda PREFIX PACKAGE...
install_from_conda() {
  local conda
  conda=$(find_conda) || die "installing ${*:2} takes micromamba, mamba or conda"
  say "Installing from conda-forge in $1: ${*:2}"
  rm -rf "$1"
  "$conda" create --quiet --yes --override-channels --channel conda-forge --prefix "$@" >&2 ||
    die "could not install ${*:2}"
}

# Installs LLVM $1 from conda-forge, and makes it work like the system's.
install_conda_llvm() {
  local prefix=$tools/llvm-$1 triple
  install_from_conda "$prefix" {llvmdev,clangxx,lld,compiler-rt}"=$1"
  ln -sf ../libexec/llvm/{FileCheck,count,not,split-file} "$prefix/bin"
  # Its clang would take conda's own C and C++ libraries, and see none of the system's headers.
  triple=$("$prefix/bin/llvm-config" --host-target)
  rm -f "$prefix"/bin/*.cfg
  printf '%s\n' "--target=${triple/conda/unknown}" --sysroot=/ --gcc-toolchain=/usr >"$prefix/bin/$triple.cfg"
  # This comes last, so an installation that was cut short is not found.
  ln -sf llvm-config "$prefix/bin/llvm-config-$1"
}

# Prints the llvm-config of LLVM $1, if it is installed.
find_llvm_config() {
  local config
  for config in "llvm-config-$1" llvm-config "$tools/llvm-$1/bin/llvm-config-$1"; do
    if [[ $(major_of "$config") == "$1" ]]; then
      command -v "$config"
      return
    fi
  done
  return 1
}

# Sets `llvms` to the supported majors that are installed or that apt offers, newest first. If there is none, it is the
# newest, which conda-forge has. LLVM_CONFIG overrides all that.
find_llvms() {
  if [[ $users_llvm_config ]]; then
    have "$users_llvm_config" || die "LLVM_CONFIG names no program: $users_llvm_config"
    llvms=("$(major_of "$users_llvm_config")")
    return
  fi
  local major is_installed=
  for major in "${supported_llvms[@]}"; do
    if find_llvm_config "$major" >/dev/null; then is_installed=1; fi
  done
  # An install may follow, and stale lists may offer only an older LLVM.
  if [[ -z $is_installed ]] && have_apt; then update_apt; fi
  llvms=()
  for major in "${supported_llvms[@]}"; do
    if find_llvm_config "$major" >/dev/null || apt_offers "llvm-$major-dev"; then llvms+=("$major"); fi
  done
  ((${#llvms[@]})) || llvms=("${supported_llvms[0]}")
}

# Installs LLVM $1 with apt, or else from conda-forge, unless it is there.
need_llvm() {
  find_llvm_config "$1" >/dev/null && return
  # A user is not asked for a password only to learn that apt lacks it.
  if have_apt && { ((EUID == 0)) || ! find_conda >/dev/null; }; then update_apt; fi
  if apt_offers "llvm-$1-dev"; then
    install_packages "llvm-$1-dev"
  elif find_conda >/dev/null; then
    install_conda_llvm "$1"
  else
    die "LLVM $1 is missing, and apt does not offer it: install micromamba, which gets it from conda-forge, or" \
      "install it with its headers and set LLVM_CONFIG to its llvm-config"
  fi
}

# use_llvm MAJOR|newest: selects that LLVM, and installs it if need be.
# Sets `llvm` to its major and `llvm_bin` to its programs' folder, and exports LLVM_CONFIG.
use_llvm() {
  llvm=$1
  if [[ $llvm == newest || $users_llvm_config ]]; then find_llvms; fi
  if [[ $llvm == newest ]]; then llvm=${llvms[0]}; fi
  [[ " ${supported_llvms[*]} " == *" $llvm "* ]] ||
    die "LLVM '$llvm' is not supported; choose from: ${supported_llvms[*]}"
  if [[ $users_llvm_config ]]; then
    [[ $llvm == "${llvms[0]}" ]] || die "LLVM $llvm was asked for, but LLVM_CONFIG is LLVM ${llvms[0]}'s"
    LLVM_CONFIG=$(realpath -s "$(command -v "$users_llvm_config")")
  else
    need_llvm "$llvm"
    LLVM_CONFIG=$(find_llvm_config "$llvm") || die "LLVM $llvm was installed, but its llvm-config does not run"
  fi
  export LLVM_CONFIG
  llvm_bin=$("$LLVM_CONFIG" --bindir)
}

llvm_is_packaged() { [[ $llvm_bin == "/usr/lib/llvm-$llvm/bin" ]]; }

# need_from_llvm THING=PACKAGE...: as `need`, where THING is an absolute path or one of the selected LLVM's programs.
need_from_llvm() {
  local entry entries=()
  for entry; do
    [[ $entry == /* ]] || entry=$llvm_bin/$entry
    llvm_is_packaged || entry=${entry%=*}
    entries+=("$entry")
  done
  need "${entries[@]}"
}

need_build_tools() {
  need_cargo
  need cc=gcc c++=g++
  need_from_llvm "$("$LLVM_CONFIG" --includedir)/llvm/IR/Module.h=llvm-$llvm-dev" clang="clang-$llvm"
}

run_cargo() { (cd "$root" && CARGO_TARGET_DIR=$target cargo "$@"); }

# cargo_for_llvm COMMAND [ARGUMENT...]: each LLVM has its own target folder, so switching rebuilds nothing.
cargo_for_llvm() {
  local profile=debug folder=$target/llvm-$llvm other
  [[ $* != *--release* ]] || profile=release
  # Most crates know nothing of LLVM, so a first build starts from another LLVM's.
  for other in "$target"/llvm-*/"$profile"; do
    if [[ -d $other && ! -e $folder/$profile ]]; then
      mkdir -p "$folder" && cp -a "$other" "$folder"
      rm -f "$folder/$profile"/{libpta.so,pta}
    fi
  done
  run_cargo "$1" --locked --target-dir "$folder" "${@:2}"
}

# Builds the plugin for the selected LLVM, and sets `plugin` to its absolute path.
build_plugin() {
  need_build_tools
  cargo_for_llvm build --release --lib >&2 || die "the plugin did not build for LLVM $llvm"
  # shellcheck disable=SC2034 # Read by the scripts that source this one.
  plugin=$(realpath "$target/llvm-$llvm/release/libpta.so")
}

# Builds the plugin and, beside it, the command. Sets `plugin`, and `pta` to the command's absolute path.
build_command() {
  need_build_tools
  cargo_for_llvm build --release --lib --bin pta >&2 || die "pta did not build for LLVM $llvm"
  plugin=$(realpath "$target/llvm-$llvm/release/libpta.so")
  # shellcheck disable=SC2034 # Read by the scripts that source this one.
  pta=${plugin%/*}/pta
}

# As build_command, and also lays out the Python package in the folder `python` beside them, as a wheel would have it.
# One run of cargo builds all three, so the package costs only its own crate and pyo3.
build_python() {
  need_build_tools
  cargo_for_llvm build --release --workspace --lib --bin pta >&2 || die "pta did not build for LLVM $llvm"
  build_command
  local package=${plugin%/*}/python/pta
  rm -rf "$package"
  mkdir -p "$package"
  ln -s "$root"/python/pta/*.* "$package"
  ln -s ../../libpta_python.so "$package/_native.abi3.so"
}
