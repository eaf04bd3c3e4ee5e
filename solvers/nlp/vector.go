package nlp

import "math"

const epsilon = 0x1p-52

func isFinite(v float64) bool { return v-v == 0 }

func allFinite(x []float64) bool {
	poison := 0.0
	for _, v := range x {
		poison += v - v
	}
	return poison == 0
}

// greater is max for inner loops: it spends nothing on NaN and signed zeros.
func greater(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}

func maxNorm(x []float64) float64 {
	size := 0.0
	for _, v := range x {
		size = greater(size, math.Abs(v))
	}
	return size
}

func sumNorm(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum
}

func scaleBy(x []float64, factor float64) {
	for i := range x {
		x[i] *= factor
	}
}

func addScaled(x []float64, factor float64, d []float64) {
	for i, v := range d[:len(x)] {
		x[i] += factor * v
	}
}

func fill(x []float64, value float64) {
	for i := range x {
		x[i] = value
	}
}
