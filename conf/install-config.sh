#!/bin/sh
# For meson install: copies the sample configuration, but never over the operator's own.
set -eu
target=${DESTDIR:-}/etc/aodvd/aodvd.conf

if [ -e "$target" ]; then
    echo "Keeping $target"
elif ! install -D -m 644 "$1" "$target"; then
    echo "Going on without $target; aodvd does not need it"
fi
