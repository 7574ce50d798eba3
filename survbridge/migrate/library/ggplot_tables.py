"""The parts of ggplot2 that plotnine has, and the arguments that mean the same in both."""

from __future__ import annotations

_SMOOTH = "method se span level n fullrange formula"
_BINS = "bins binwidth boundary center breaks closed"
_DENSITY = "bw adjust n trim"
# Each layer, with its own arguments that change what is drawn.
GEOMS = {
    f"geom_{name}": own
    for names, own in {
        """point line path area ribbon segment rect polygon tile raster linerange pointrange blank
        count""": "",
        "col bar errorbar crossbar": "width",
        "errorbarh": "height",
        "step": "direction",
        "jitter": "width height",
        "hline": "yintercept",
        "vline": "xintercept",
        "abline": "slope intercept",
        "text label": "nudge_x nudge_y",
        "histogram freqpoly": _BINS,
        "density": _DENSITY,
        "boxplot": "width coef notch varwidth",
        "violin": "width trim scale adjust",
        "smooth": _SMOOTH,
        "rug": "sides",
    }.items()
    for name in names.split()
} | {"stat_smooth": _SMOOTH, "stat_ecdf": "geom pad n", "stat_function": "fun args n xlim geom"}
ALIASES = {"geom_text_repel": "geom_text", "geom_label_repel": "geom_label"}
# The layers that take their categories along x only. ggplot2 turns them by itself.
UPRIGHT = """geom_col geom_bar geom_boxplot geom_violin geom_histogram geom_density geom_errorbar
    geom_linerange geom_pointrange geom_crossbar geom_ribbon"""
PLACES = (
    "x y xmin xmax ymin ymax xend yend label group weight xintercept yintercept slope intercept"
)
STYLES = "color fill alpha size shape linetype"
SPELLINGS = {"colour": "color", "col": "color", "linewidth": "size", "lwd": "size", "cex": "size"}
SPELLINGS |= {"lty": "linetype", "pch": "shape"}
LOOKS = r"""outlier\..*|hjust|vjust|angle|font.*|family|stroke|line(end|join|mitre|height)|arrow.*
    |label\..*|check_overlap|parse|fatten|key_glyph|notchwidth|max\.overlaps|.*padding|segment\..*
    |length|show_guide|draw_quantiles"""
POSITIONS = {
    "position_dodge": "width preserve",
    "position_dodge2": "width preserve",
    "position_jitter": "width height",
    "position_stack": "vjust reverse",
    "position_fill": "vjust reverse",
    "position_nudge": "x y",
    "position_identity": "",
}
_AXIS = "name breaks labels limits trans"
# What is not a layer: the arguments, in R's order. Any other of these functions is cosmetic.
PARTS = {
    **{f"scale_{a}_{kind}": _AXIS for a in "xy" for kind in ("continuous", "log10", "sqrt")},
    **{f"scale_{a}_reverse": _AXIS for a in "xy"},
    **{f"scale_{a}_discrete": "name breaks labels limits drop" for a in "xy"},
    **{f"scale_{a}_manual": "name values breaks labels limits drop" for a in STYLES.split()},
    **{f"scale_{a}_discrete": "name breaks labels limits" for a in ("color", "fill", "linetype")},
    **{f"scale_{a}_gradient": "name low high limits" for a in ("color", "fill")},
    **{f"scale_{a}_gradient2": "name low mid high midpoint limits" for a in ("color", "fill")},
    **{f"scale_{a}_identity": "" for a in STYLES.split()},
    "coord_cartesian": "xlim ylim",
    "coord_flip": "xlim ylim",
    "coord_fixed": "ratio xlim ylim",
    "coord_equal": "ratio xlim ylim",
    "expand_limits": "x y",
}
PART_LOOKS = """expand minor_breaks n.breaks guide position sec.axis clip na.value na.translate
    aesthetics labeller strip.position switch as.table dir space default"""
THEMES = "bw classic dark gray grey light linedraw minimal void"
LINE_TYPES = ["none", "solid", "dashed", "dotted", "dashdot", "dashed", "dashdot"]
LINE_NAMES = ["blank", "solid", "dashed", "dotted", "dotdash", "longdash", "twodash"]
