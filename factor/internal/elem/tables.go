package elem

// The tables are summed from power series when the program starts. A few hundred operations on doubles leave each entry
// with a relative error below 2^-94, which the error bounds of the kernels neglect.
var (
	twoToThe   = powersOfTwo()     // 2^(i/64)
	logarithms = logarithmTable()  // for the arguments near (firstLogarithm + i)/128
	sines      = sineTable()       // of i/32
	arctangent = arctangentTable() // of i/32
)

const firstLogarithm = 96

// A logarithm holds a number close to 1/x, and minus its logarithm.
type logarithm struct {
	inverse float64
	value   double
}

type sineCosine struct{ sin, cos double }

// nested sums 1 + x/d(1)*(1 + x/d(2)*(1 + ...)).
func nested(x double, terms int, d func(k int) int) double {
	s := one
	for k := terms; k > 0; k-- {
		s = one.add(s.mul(x).div(single(float64(d(k)))))
	}
	return s
}

// oddSeries sums z*(1 + w/3 + w^2/5 + ...): atanh(z) for w = z^2, and atan(z) for w = -z^2.
func oddSeries(z, w double) double {
	s, power := one, w
	for k := 3.0; power.hi*power.hi > 0x1p-220; k += 2 {
		s, power = s.add(power.div(single(k))), power.mul(w)
	}
	return s.mul(z)
}

func powersOfTwo() (t [64]double) {
	step := nested(ln2.scale(1.0/64), 13, func(k int) int { return k })
	t[0] = one
	for i := 1; i < len(t); i++ {
		t[i] = t[i-1].mul(step)
	}
	return t
}

func logarithmTable() (t [97]logarithm) {
	for i := range t {
		inverse := 128 / float64(firstLogarithm+i)
		z := sum(1, -inverse).div(sum(1, inverse))
		t[i] = logarithm{inverse, oddSeries(z, z.mul(z)).scale(2)}
	}
	return t
}

func sineTable() (t [27]sineCosine) {
	for i := range t {
		x := float64(i) / 32
		w := single(-x * x)
		t[i].sin = nested(w, 14, func(k int) int { return 2 * k * (2*k + 1) }).mul(single(x))
		t[i].cos = nested(w, 14, func(k int) int { return 2 * k * (2*k - 1) })
	}
	return t
}

func arctangentTable() (t [33]double) {
	for i := 1; i < len(t); i++ {
		z := single(32).div(single(float64(1024 + i*(i-1)))) // the tangent of the step from the entry before
		t[i] = t[i-1].add(oddSeries(z, z.mul(z).neg()))
	}
	return t
}
