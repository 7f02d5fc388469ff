# SPDX-License-Identifier: GPL-2.0
# Plots the lookups.dat that kernel.py leaves.
set terminal svg size 860,380 font "sans,12" background "white"
set multiplot layout 1,2
set logscale xy
set xrange [7e3:1.5e7]
set yrange [5:2000]
set xtics ("10 k" 1e4, "1 M" 1e6, "10 M" 1e7)
set xlabel "IPv4 addresses in the set"
set ylabel "ns for a lookup in the kernel"
set key top left reverse Left
set grid ytics
set style data linespoints
do for [outcome in "miss hit"] {
	set title outcome
	data = "<grep '^4 ".outcome."' lookups.dat"
	plot data using 3:8 title "ipset", data using 3:9 title "nftables", \
	     data using 3:11 title "BPF map, 1e-6", data using 3:6 lw 2 lc "black" title "exact", \
	     data using 3:5 lw 2 lc "red" title "bloom, 1e-6"
}
