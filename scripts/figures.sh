#!/usr/bin/env bash
# Repeats the experiments of Sugimoto et al. 2023, which docs/gallery.md shows.
#
#   scripts/figures.sh [--scale FACTOR] [--into FOLDER] [FIGURE]...
#
# --scale multiplies every sample count and time. Pictures go into FOLDER (docs/gallery), and EXRs,
# logs and the measured errors (FIGURE.txt) into target/figures. WOBTRACE names another binary.
set -euo pipefail

FIGURES=(teaser table poisson truncation renderer sparse flow mis metropolis spheres shell)
CONDITIONS=(dirichlet neumann robin mixed)

root=$(cd "$(dirname "$0")/.." && pwd)
wobtrace=${WOBTRACE:-$root/target/release/wobtrace}
work=$root/target/figures
into=$root/docs/gallery
scale=1

fail() {
    echo "error: $1" >&2
    exit 2
}

samples() { awk -v count="$1" -v scale="$scale" 'BEGIN { printf "--samples=%d", count * scale + 2 * (count * scale < 2) }'; }
seconds() { awk -v time="$1" -v scale="$scale" 'BEGIN { printf "--time=%g", time * scale }'; }

# render SCENE NAME [FLAG]...: writes NAME.exr, and prints the last reading of each layer.
render() {
    local scene=$root/scenes/paper/$1.toml name=$2
    shift 2
    "$wobtrace" render "$scene" -q -o "$work/$name.exr" --convergence "$work/$name.csv" "$@"
    # A layer's name may hold a comma, so the columns are counted from the right.
    awk -F, -v name="$name" 'NR > 1 {
        layer = $0
        sub(/,[^,]*,[^,]*,[^,]*,[^,]*,[^,]*,[^,]*$/, "", layer)
        if (!(layer in last)) order[++count] = layer
        last[layer] = sprintf("%d samples, %.1f s, error %.3g%%, stderr %.3g%%",
            $(NF - 5), $(NF - 4), 100 * $(NF - 3), 100 * $(NF - 2))
    } END { for (i = 1; i <= count; i++) print name ": " order[i] ": " last[order[i]] }' "$work/$name.csv"
}

# picture SCENE NAME [FLAG]...: the same, with NAME.png.
picture() { render "$@" -o "$into/$2.png"; }

# curves SCENE NAME SIDE SIZE [FLAG]...: the same at SIDE² points of a square, with NAME.svg.
curves() {
    render "$1" "$2" --set camera.type=plane --set "film.resolution=[$3,$3]" --set "plane.size=$4" \
        --convergence "$into/$2.svg" "${@:5}"
}

# against_cached SCENE NAME RULE [FLAG]...: a picture, for a problem that has no exact solution.
against_cached() {
    local scene=$1 name=$2 rule=$3
    shift 3
    "$wobtrace" render "$root/scenes/paper/$scene.toml" -q "$@" --error 0.005 --time 60s \
        --set 'integrator=[{type="wob-cached"}, {type="ao"}]' \
        -o "$work/$name-reference.exr" -o "$into/$name-reference.png"
    picture "$scene" "$name" "$rule" "$@" --reference "$work/$name-reference.exr"
}

# Sets `only` to the flags that give a whole teaser or table scene one kind of condition.
choose_condition() {
    local first=--set=shape.0.boundary.0.where second=--set=shape.0.boundary.1.where
    case $1 in
        dirichlet) only=("$first='1'") ;;
        neumann) only=("$first='0'" "$second='1'") ;;
        robin) only=("$first='0'" "$second='0'") ;;
        mixed) only=(--seed=0) ;;
    esac
}

# The side of a square whose few pixels all lie well within the domain.
square_for() { if [[ $1 == interior ]]; then echo 1.7; else echo 3.8; fi; }

teaser() {
    local side kind method shared='integrator=[{type="wob-forward", reuse=true}, {type="ao"}]'
    for side in interior exterior; do
        for kind in "${CONDITIONS[@]}"; do
            choose_condition "$kind"
            # Backward walks are too dear for a whole picture, but for the double layer's.
            method=(--set "$shared" "$(samples 8000)")
            [[ $kind != dirichlet ]] || method=("$(samples 512)")
            picture "teaser-$side" "teaser-$side-$kind" "${only[@]}" "${method[@]}"
            render "teaser-$side" "teaser-$side-$kind-wob" "${only[@]}" --integrator wob \
                --set camera.type=plane --set 'film.resolution=[2,2]' \
                --set "plane.size=$(square_for "$side")" "$(samples 400000)"
        done
    done
}

table() {
    local side kind layers
    for side in interior exterior; do
        for kind in "${CONDITIONS[@]}"; do
            choose_condition "$kind"
            layers='integrator=[{type="wob"}]'
            [[ $kind != neumann ]] ||
                layers='integrator=[{type="wob", name="direct"}, {type="wob-forward", name="forward"}]'
            picture "table-$side" "table-$side-$kind" "${only[@]}" --set "$layers" "$(samples 1024)"
            curves "table-$side" "table-$side-$kind-curves" 2 "$(square_for "$side")" "${only[@]}" \
                --set "$layers" "$(samples 400000)"
        done
    done
}

poisson() {
    local kind count where
    for kind in dirichlet neumann; do
        if [[ $kind == dirichlet ]]; then where=1; else where=0; fi
        for count in 32 128 512 2048; do
            picture poisson "poisson-$kind-$count" --set "shape.0.boundary.0.where='$where'" "$(samples $count)"
        done
    done
}

truncation() {
    local row side kind type length layers
    for row in interior:neumann:wob interior:neumann:wob-forward exterior:dirichlet:wob exterior:mixed:wob; do
        IFS=: read -r side kind type <<<"$row"
        choose_condition "$kind"
        layers=
        for length in 2 3 4 5 6; do
            layers+="{type=\"$type\", name=\"M = $length\", path_length=$length},"
        done
        # A peanut, whose series converge slowly enough for their bias to stand out.
        curves "table-$side" "truncation-$kind-$type" 2 "$(square_for "$side")" "${only[@]}" \
            --set shape.0.lobes=2 --set shape.0.amplitude=0.3 --set "integrator=[$layers]" "$(samples 120000)"
    done
}

renderer() {
    against_cached renderer renderer-interior "$(samples 640)"
    against_cached renderer renderer-exterior "$(samples 640)" --set problem.domain=exterior \
        --set plane.size=3.4
}

sparse() {
    against_cached sparse sparse "$(samples 256)"
    against_cached sparse sparse-boundary "$(samples 10000)" --set film.paint=boundary \
        --set 'camera={position=[4,3,5], fov=30}' --set 'film.resolution=[240,240]' \
        --set 'integrator=[{type="wob-forward", reuse=true}]'
}

flow() { against_cached flow flow "$(samples 40000)"; }

mis() {
    against_cached mis mis-broad "$(seconds 24)" --set "shape.0.boundary.0.where='1'" --set 'plane.range=[-1,1]'
    against_cached mis mis-sparse "$(seconds 24)"
}

metropolis() { against_cached metropolis metropolis "$(seconds 150)"; }

spheres() {
    curves spheres spheres-convex 8 2 "$(seconds 52)" --set shape.0.amplitude=0
    curves spheres spheres-lobed 8 2 "$(seconds 52)"
}

shell() { picture shell shell "$(samples 1024)"; }

chosen=()
while (($#)); do
    case $1 in
        --scale)
            [[ ${2:-} =~ ^[0-9]*\.?[0-9]+$ && $2 =~ [1-9] ]] || fail "--scale needs a number above 0"
            scale=$2
            shift
            ;;
        --into)
            [[ -n ${2:-} ]] || fail "--into needs a folder"
            into=$2
            shift
            ;;
        *)
            [[ " ${FIGURES[*]} " == *" $1 "* ]] ||
                fail "unknown figure \`$1\`; give --scale FACTOR, --into FOLDER, or any of: ${FIGURES[*]}"
            chosen+=("$1")
            ;;
    esac
    shift
done
((${#chosen[@]})) || chosen=("${FIGURES[@]}")
[[ -x $wobtrace ]] || fail "$wobtrace is missing; run \`make build\`"

mkdir -p "$work" "$into"
for figure in "${chosen[@]}"; do
    "$figure" 2>&1 | tee "$work/$figure.txt"
done
