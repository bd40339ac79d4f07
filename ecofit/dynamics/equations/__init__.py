"""From text to symbols, and from symbols to functions.

Start with `model`. Its `reader` checks the `names`, and parses each equation through `tokens` and
`expressions` into the `vocabulary` of `functions` and `switches`. `timing` has the clock, pulses
and drivers. From them, `timetable` lists every pulse and the `breaks` of the rates, and
`periodicity` proves that a season repeats; `evaluation` gives them their numbers.

For the solvers, `formulation` puts a model into their `variables`. It asks `positivity` and
`intervals` what can go negative, `shares` what must keep its sum, and `extended_range` to protect
ratios. `codegen` then writes kernels with the help of `intrinsics` and `simd`, and `program`
compiles them. `memory` keeps the slow part of all this on disk.

`chance` keeps the noises, transitions and `draws` that a plain model leaves out. `chance_codegen`
writes its kernels, with `lockstep_codegen` and `gillespie_codegen`. They use `random_numbers`, and
`enclosures` of rates that change between events.

For continuation, `derivatives` gives plain Python functions, and `structure` finds what they
conserve. For the certificate of a runaway, `stocking` finds the totals that only pulses change, and
`kinks` the switches that growth has yet to throw.
"""
