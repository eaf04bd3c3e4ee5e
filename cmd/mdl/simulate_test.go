package main

import (
	"bufio"
	"fmt"
	"os"
	"strconv"
	"time"
)

// simulate is the outside program of the transcripts: simulate [MISHAP AFTER]. It answers x y with their sum, their
// product and the number of the call, or with nan if x is negative. After so many calls it meets the mishap.
func simulate() {
	mishap, after := "", 0
	if len(os.Args) == 3 {
		mishap = os.Args[1]
		after, _ = strconv.Atoi(os.Args[2])
	}
	if log, err := os.OpenFile("starts.log", os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600); err == nil {
		fmt.Fprintln(log, "start")
	}
	for call, lines := 1, bufio.NewScanner(os.Stdin); lines.Scan(); call++ {
		var x, y float64
		_, err := fmt.Sscan(lines.Text(), &x, &y)
		switch {
		case err != nil || x < 0:
			fmt.Println("nan")
		case mishap == "" || call <= after:
			fmt.Println(x+y, x*y, call)
		case mishap == "die":
			fmt.Fprintln(os.Stderr, "the mesh is tangled")
			os.Exit(3)
		case mishap == "hang":
			fmt.Fprintln(os.Stderr, "waiting for a licence")
			time.Sleep(time.Hour)
		default:
			fmt.Println(map[string]string{"babble": "1 2 Warning", "skimp": "1, 2", "repeat": "1 2 3\n1 2 3"}[mishap])
		}
	}
}
