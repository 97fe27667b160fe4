#!/bin/sh
# Turn the last configurations into those of the next start, here and in Temp_0, Temp_1, ...
# cyalf continues from confout_n by itself. This script is for ALF, and for job scripts that call it.
set -eu

for old in confout_[0-9]* Temp_[0-9]*/confout_[0-9]*; do
    if [ -f "$old" ]; then
        mv "$old" "${old%confout_*}confin_${old##*confout_}"
    fi
done
