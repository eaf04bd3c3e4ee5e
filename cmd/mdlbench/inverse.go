package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mdl-lang/mdl/examples"
)

// An inverseStudy makes synthetic data for one of the examples in examples/inverse.
type inverseStudy struct {
	truth      map[string]float64
	conditions [][2]string // each with the expression that it is drawn from
	decisions  [][2]string // each with its sigma
	solve      string
	estimate   string // with a place for the file, and ending in its options
	rows       int
}

func inverseStudies() map[string]inverseStudy {
	uniform := func(name string, lo, hi float64) [2]string {
		return [2]string{name, fmt.Sprintf("round(Uniform(%g, %g), 4)", lo, hi)}
	}
	return map[string]inverseStudy{
		"consumer": {
			truth:      map[string]float64{"taste['food']": 0.2, "taste['housing']": 0.5, "taste['leisure']": 0.3, "need['food']": 6},
			conditions: [][2]string{uniform("income", 60, 160), uniform("price['food']", 1, 4), uniform("price['housing']", 1, 4), uniform("price['leisure']", 1, 4)},
			decisions:  [][2]string{{"Buy['food']", "0.8"}, {"Buy['housing']", "0.8"}, {"Buy['leisure']", "0.8"}},
			solve:      "solve", rows: 10, estimate: `estimate taste, need['food'] from %q where sum {g in GOOD} taste[g] = 1 with threads = 1`},
		"metabolism": {
			truth:      map[string]float64{"for_growth": 0.5, "for_energy": 0.3},
			conditions: [][2]string{uniform("most['uptake']", 2, 10), uniform("most['oxidation']", 2, 16)},
			decisions:  [][2]string{{"flux['uptake']", "0.1"}, {"flux['oxidation']", "0.1"}, {"flux['fermentation']", "0.1"}, {"flux['growth']", "0.02"}},
			solve:      "solve", rows: 20, estimate: `estimate for_growth, for_energy from %q with sigma = 0.1, threads = 1`},
		"markets": {
			truth: map[string]float64{"demand['marine']": 55, "demand['road']": 80, "limit['road']": 1.6},
			conditions: [][2]string{uniform("cost['sour']", 4, 8), uniform("cost['sweet']", 12, 17), uniform("supply['sour']", 30, 90),
				uniform("supply['sweet']", 30, 90), uniform("price['marine']", 9, 13), uniform("price['road']", 12, 17)},
			decisions: [][2]string{{"Feed['sour']", "2"}, {"Feed['sweet']", "2"}, {"Draw['marine']", "2"}, {"Draw['road']", "2"}},
			solve:     "solve using global", rows: 12, estimate: `estimate demand, limit['road'] from %q with sigma = 2, threads = 1`},
	}
}

// simulate writes the study's model to model.mdl, and a seeded data set for it to data.csv.
func (b *bench) simulate(name string, rows, seed int) error {
	study, known := inverseStudies()[name]
	if !known {
		return fmt.Errorf("there is no study %s", name)
	}
	text, err := fs.ReadFile(examples.FS(), "inverse/"+name+".mdl")
	if err != nil {
		return err
	}
	model, _, _ := strings.Cut(string(text), "\nestimate")
	if err := os.WriteFile(filepath.Join(b.scratch, "model.mdl"), []byte(model), 0o600); err != nil {
		return err
	}
	var script, draw string
	var headings, cells []string
	for _, parameter := range slices.Sorted(maps.Keys(study.truth)) {
		script += fmt.Sprintf("let %s := %g;", parameter, study.truth[parameter])
	}
	for _, c := range study.conditions {
		draw, headings, cells = draw+fmt.Sprintf("let %s := %s;", c[0], c[1]), append(headings, c[0]), append(cells, c[0])
	}
	for _, d := range study.decisions {
		headings, cells = append(headings, d[0]), append(cells, fmt.Sprintf("%s + %s*Normal01()", d[0], d[1]))
	}
	script += fmt.Sprintf(`option print_separator ","; print %q > "data.csv"; for {1..%d} { %s %s; print %s > "data.csv"; }`,
		strings.Join(headings, ","), rows, draw, study.solve, strings.Join(cells, ", "))
	_, err = b.once(b.mdl, "run", "--quiet", "--seed", fmt.Sprint(seed), "model.mdl", "-e", script)
	return err
}

// An inverseResult is a part of what estimate and profile print as JSON.
type inverseResult struct {
	Lo, Hi  map[string]float64
	InnerLo map[string]float64 `json:"inner_lo"`
	InnerHi map[string]float64 `json:"inner_hi"`
	History []float64
}

// lastResult runs commands on model.mdl, and returns the result of the last one.
func (b *bench) lastResult(seed int, commands string) (result inverseResult, err error) {
	r, err := b.once(b.mdl, "run", "--json", "--seed", fmt.Sprint(seed), "model.mdl", "-e", commands)
	if err != nil {
		return result, err
	}
	lines := strings.Split(strings.TrimSpace(r.output), "\n")
	return result, json.Unmarshal([]byte(lines[len(lines)-1]), &result)
}

func (b *bench) inverseCommand() *cobra.Command {
	root := &cobra.Command{Use: "inverse", Short: "Estimate and profile, on synthetic data for consumer, metabolism or markets"}
	add := func(use, short string, count int, flag string, do func(name string, count int) error) {
		cmd := &cobra.Command{Use: use + " STUDY", Short: short, Args: cobra.ExactArgs(1),
			RunE: func(_ *cobra.Command, args []string) error { return do(args[0], max(count, 1)) }}
		cmd.Flags().IntVar(&count, flag, count, "how many")
		root.AddCommand(cmd)
	}
	add("coverage", "How often the 95 % intervals hold the true values", 200, "sets", b.coverage)
	add("methods", "The loss against the evaluations, for each method", 9, "sets", b.inverseMethods)
	add("growth", "Time and memory against the number of observations", 50, "rows", b.inverseGrowth)
	return root
}

func (b *bench) coverage(name string, sets int) error {
	study, outer, inner := inverseStudies()[name], map[string]float64{}, map[string]float64{}
	for seed := 1; seed <= sets; seed++ {
		if err := b.simulate(name, study.rows, seed); err != nil {
			return err
		}
		r, err := b.lastResult(seed, fmt.Sprintf(study.estimate, "data.csv")+", iterations = 50; profile with threads = 1;")
		if err != nil {
			return err
		}
		for parameter, truth := range study.truth {
			if r.Lo[parameter] <= truth && truth <= r.Hi[parameter] {
				outer[parameter] += 100 / float64(sets)
			}
			if r.InnerLo[parameter] <= truth && truth <= r.InnerHi[parameter] {
				inner[parameter] += 100 / float64(sets)
			}
		}
	}
	for _, parameter := range slices.Sorted(maps.Keys(study.truth)) {
		fmt.Printf("%-18s outer %5.1f %%, inner %5.1f %% of %d data sets\n", parameter, outer[parameter], inner[parameter], sets)
	}
	return nil
}

func (b *bench) inverseMethods(name string, sets int) error {
	study, methods, marks := inverseStudies()[name], []string{"hybrid", "bo4io", "random"}, []int{10, 20, 30, 50, 100}
	excess := make([][]float64, len(methods)*len(marks))
	for seed := 1; seed <= sets; seed++ {
		if err := b.simulate(name, study.rows, seed); err != nil {
			return err
		}
		histories, least := make([][]float64, len(methods)), math.Inf(1)
		for m, method := range methods {
			command := strings.Replace(fmt.Sprintf(study.estimate, "data.csv"), " with ", " using "+method+" with ", 1)
			r, err := b.lastResult(seed, command+", iterations = 100;")
			if err != nil {
				return err
			}
			histories[m], least = r.History, min(least, slices.Min(r.History))
		}
		for k := range excess {
			history := histories[k/len(marks)]
			excess[k] = append(excess[k], history[min(marks[k%len(marks)], len(history))-1]-least)
		}
	}
	fmt.Printf("The loss above the least that any method found: the median, and the worst, of %d data sets\n", sets)
	for k, list := range excess {
		slices.Sort(list)
		fmt.Printf("%-7s after %3d evaluations: %9.2f %9.2f\n", methods[k/len(marks)], marks[k%len(marks)], list[sets/2], list[sets-1])
	}
	return nil
}

func (b *bench) inverseGrowth(name string, rows int) error {
	for _, n := range []int{rows, 10 * rows, 100 * rows} {
		if err := b.simulate(name, n, 1); err != nil {
			return err
		}
		r, err := b.best(b.mdl, "run", "model.mdl", "-e", fmt.Sprintf(inverseStudies()[name].estimate, "data.csv")+", iterations = 50;")
		if err != nil {
			return err
		}
		fmt.Printf("%6d observations: %6.2f s, %4.0f MB\n", n, r.seconds, r.megabytes)
	}
	return nil
}
