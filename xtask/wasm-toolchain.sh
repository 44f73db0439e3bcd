#!/usr/bin/env bash
# Prints the path of a rustc that can target wasm32-wasip2, and first sets one up if there is none.
#   RUSTC=$(xtask/wasm-toolchain.sh) cargo build --release --target wasm32-wasip2
set -euo pipefail

target=wasm32-wasip2
root=${XDG_CACHE_HOME:-$HOME/.cache}/stuntdb/wasm-rust

has_target() {
  compgen -G "$("$1" --print target-libdir --target "$target" 2>/dev/null)/libstd-*" >/dev/null
}

# Debian ships no standard library for the target, so it is compiled once from Debian's Rust
# sources, which only Debian's own rustc of the same version accepts. The linkers come from rustup.
build_from_debian() {
  local packages=(rustc-web cargo-web rust-web-src wasi-libc) as_root=() host libs
  if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
    ((EUID == 0)) || as_root=(sudo)
    if ((EUID != 0)) && [[ -t 2 ]]; then
      read -rp "Run \`sudo apt-get install ${packages[*]}\`? [y/N] " answer </dev/tty
      [[ $answer == [yY]* ]] || exit 1
    fi
    "${as_root[@]}" apt-get update
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y --no-install-recommends "${packages[@]}"
  fi

  host=$(/usr/bin/rustc --print host-tuple)
  libs=$root/lib/rustlib/$target/lib
  stub=$(mktemp -d)
  trap 'rm -rf "$stub"' EXIT
  rm -rf "$root/lib/rustlib" "$root/version"
  mkdir -p "$libs/self-contained" "$root/lib/rustlib/$host" "$root/bin" "$stub/src"

  printf '[package]\nname = "stub"\nedition = "2024"\n[workspace]\n' >"$stub/Cargo.toml"
  touch "$stub/src/lib.rs"
  (cd "$stub" && RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 \
    CARGO_TARGET_DIR=target CARGO_BUILD_BUILD_DIR=target \
    RUSTFLAGS="-Zforce-unstable-if-unmarked -Cembed-bitcode=yes" \
    /usr/bin/cargo build --release -Zbuild-std=std,panic_abort --target "$target")
  cp "$stub/target/$target/release/deps/"*.{rlib,rmeta} "$libs"
  rm "$libs"/libstub*
  cp /usr/lib/wasm32-wasi/{libc.a,crt1-*.o} "$libs/self-contained"

  ln -s "/usr/lib/rustlib/$host/lib" "$root/lib/rustlib/$host/lib"
  ln -s "$(rustc --print sysroot)/lib/rustlib/$host/bin" "$root/lib/rustlib/$host/bin"
  printf '#!/bin/sh\nexec /usr/bin/rustc --sysroot "%s" "$@"\n' "$root" >"$root/bin/rustc"
  chmod +x "$root/bin/rustc"
  /usr/bin/rustc -V >"$root/version"
}

usual=${RUSTC:-rustc}
if has_target "$usual"; then
  command -v "$usual"
  exit
fi

mkdir -p "$root"
if command -v flock >/dev/null; then
  exec 9>"$root/lock"
  flock 9
fi

if [[ -f $root/version && $(<"$root/version") == "$(/usr/bin/rustc -V)" ]]; then
  echo "$root/bin/rustc"
elif rustup target add "$target" >&2 && has_target "$usual"; then
  command -v "$usual"
elif command -v apt-get >/dev/null; then
  echo "rustup could not add $target, so it is built from Debian's packages" >&2
  build_from_debian >&2
  echo "$root/bin/rustc"
else
  echo "Rust cannot compile for $target; run: rustup target add $target" >&2
  exit 1
fi
