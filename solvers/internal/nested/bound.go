package nested

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A proposal is uniform on the intersection of some domains. It draws from the smallest, and tests the others.
type proposal struct {
	source Domain
	tests  []Domain
}

// propose bounds the live points by the prior, a box and ellipsoids.
func propose(live []Point, prior Domain, random *rand.Rand) proposal {
	points := make([][]float64, len(live))
	for i, p := range live {
		points[i] = p.X
	}
	domains := []Domain{boxAround(points), prior}
	if whole := enclose(points); whole != nil {
		domains = append(domains, newUnion(split(whole, points, random)))
	}
	least := 0
	for k, d := range domains {
		if d.Volume() < domains[least].Volume() {
			least = k
		}
	}
	source := domains[least]
	return proposal{source, slices.Delete(domains, least, least+1)}
}

// batch draws n points, or fewer if it runs out of tries.
func (p proposal) batch(n, dim, mostTries int, random *rand.Rand) (points []Point, tries int) {
	space := make([]float64, n*dim)
	points = make([]Point, 0, n)
	for ; len(points) < n && tries < mostTries; tries++ {
		x := space[len(points)*dim:][:dim:dim]
		p.source.Draw(x, random)
		if u, ok := p.source.(*union); ok && !u.thin(x, random) {
			continue
		}
		if !slices.ContainsFunc(p.tests, func(d Domain) bool { return !d.Contains(x) }) {
			points = append(points, Point{X: x, Score: math.Inf(1)})
		}
	}
	return points, tries
}

// A Box is a domain with sides along the axes.
type Box struct{ Lo, Hi []float64 }

// Draw draws a uniform point.
func (b Box) Draw(x []float64, random *rand.Rand) {
	for j, lo := range b.Lo {
		x[j] = lo + random.Float64()*(b.Hi[j]-lo)
	}
}

// Contains reports whether x is in the closed box.
func (b Box) Contains(x []float64) bool {
	for j, v := range x {
		if v < b.Lo[j] || v > b.Hi[j] {
			return false
		}
	}
	return true
}

// Volume returns the product of the widths.
func (b Box) Volume() float64 {
	volume := 1.0
	for j, lo := range b.Lo {
		volume *= b.Hi[j] - lo
	}
	return volume
}

// margin is the share by which a bound around n points reaches beyond them, for the tips that none has hit.
func margin(n int) float64 { return 0.03 + 2/math.Sqrt(float64(n)) }

func boxAround(points [][]float64) Box {
	b := Box{slices.Clone(points[0]), slices.Clone(points[0])}
	for j := range b.Lo {
		for _, x := range points {
			b.Lo[j], b.Hi[j] = min(b.Lo[j], x[j]), max(b.Hi[j], x[j])
		}
		room := margin(len(points)) * (b.Hi[j] - b.Lo[j])
		b.Lo[j], b.Hi[j] = max(0, b.Lo[j]-room), min(1, b.Hi[j]+room)
	}
	return b
}

// An ellipsoid is centre + L v with |v| <= radius, for a lower triangular L.
type ellipsoid struct {
	centre, work   []float64
	factor         [][]float64 // the rows of L
	radius, volume float64
}

// enclose returns an ellipsoid with the shape of the points' covariance, or nil if they are too few or too flat.
// Each point would lie in it even if it had been left out of the covariance.
func enclose(points [][]float64) *ellipsoid {
	if len(points) == 0 || len(points[0]) == 0 || len(points) < 5*(len(points[0])+1) {
		return nil
	}
	n, dim := float64(len(points)), len(points[0])
	e := &ellipsoid{centre: mean(points), work: make([]float64, dim)}
	scatter := mat.NewSymDense(dim, nil)
	for _, x := range points {
		scatter.SymRankOne(scatter, 1, mat.NewVecDense(dim, floats.SubTo(e.work, x, e.centre)))
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(scatter) {
		return nil
	}
	var l mat.TriDense
	cholesky.LTo(&l)
	for i := range dim {
		e.factor = append(e.factor, mat.Row(nil, i, &l)[:i+1])
	}
	leverage := 0.0
	for _, x := range points {
		leverage = max(leverage, e.distance(x, math.Inf(1)))
	}
	e.radius = math.Sqrt(leverage/max(1-leverage*n/(n-1), 0.01)) * n / (n - 1) * (1 + margin(len(points)))
	d := float64(dim)
	logGamma, _ := math.Lgamma(d/2 + 1)
	e.volume = math.Exp(d/2*math.Log(math.Pi) - logGamma + d*math.Log(e.radius) + cholesky.LogDet()/2)
	return e
}

func mean(points [][]float64) []float64 {
	centre := make([]float64, len(points[0]))
	for _, x := range points {
		floats.AddScaled(centre, 1/float64(len(points)), x)
	}
	return centre
}

// distance returns |v|^2 for a point, or any number above enough.
func (e *ellipsoid) distance(x []float64, enough float64) (total float64) {
	for i, row := range e.factor {
		v := x[i] - e.centre[i]
		for j, l := range row[:i] {
			v -= l * e.work[j]
		}
		e.work[i] = v / row[i]
		if total += e.work[i] * e.work[i]; total > enough {
			break
		}
	}
	return total
}

func (e *ellipsoid) contains(x []float64) bool {
	return e.distance(x, e.radius*e.radius) <= e.radius*e.radius
}

func (e *ellipsoid) draw(x []float64, random *rand.Rand) {
	for j := range e.work {
		e.work[j] = random.NormFloat64()
	}
	length := e.radius * math.Pow(random.Float64(), 1/float64(len(x))) / math.Sqrt(floats.Dot(e.work, e.work))
	for i, row := range e.factor {
		x[i] = e.centre[i] + length*floats.Dot(row, e.work[:i+1])
	}
}

// split covers the points of an ellipsoid by smaller ones, where that saves much volume. It looks all the way down,
// since one cut of a ring saves nothing.
func split(whole *ellipsoid, points [][]float64, random *rand.Rand) []*ellipsoid {
	const worthwhile = 0.6
	var parts []*ellipsoid
	for _, half := range twoMeans(points, random) {
		e := enclose(half)
		if e == nil {
			return []*ellipsoid{whole}
		}
		parts = append(parts, split(e, half, random)...)
	}
	if newUnion(parts).Volume() > worthwhile*whole.volume {
		return []*ellipsoid{whole}
	}
	return parts
}

func twoMeans(points [][]float64, random *rand.Rand) (halves [2][][]float64) {
	const rounds = 6
	farthest := func(from []float64) (best []float64) {
		most := -1.0
		for _, x := range points {
			if d := floats.Distance(x, from, 1); d > most {
				best, most = x, d
			}
		}
		return best
	}
	a := farthest(points[random.IntN(len(points))])
	b, normal := farthest(a), make([]float64, len(a))
	for range rounds {
		floats.SubTo(normal, b, a)
		middle := (floats.Dot(normal, a) + floats.Dot(normal, b)) / 2
		halves[0], halves[1] = halves[0][:0], halves[1][:0]
		for _, x := range points {
			if floats.Dot(normal, x) < middle {
				halves[0] = append(halves[0], x)
			} else {
				halves[1] = append(halves[1], x)
			}
		}
		if len(halves[0]) == 0 || len(halves[1]) == 0 {
			break
		}
		a, b = mean(halves[0]), mean(halves[1])
	}
	return halves
}

// A union of ellipsoids counts their overlaps several times, in its volume and in its draws, until thin is applied.
type union struct {
	parts []*ellipsoid
	sums  []float64 // of the volumes
}

func newUnion(parts []*ellipsoid) *union {
	u := &union{parts: parts}
	for _, e := range parts {
		u.sums = append(u.sums, e.volume)
	}
	floats.CumSum(u.sums, u.sums)
	return u
}

func (u *union) Volume() float64 { return u.sums[len(u.sums)-1] }

func (u *union) Contains(x []float64) bool {
	return slices.ContainsFunc(u.parts, func(e *ellipsoid) bool { return e.contains(x) })
}

func (u *union) Draw(x []float64, random *rand.Rand) {
	k, _ := slices.BinarySearch(u.sums, random.Float64()*u.Volume())
	u.parts[k].draw(x, random)
}

// thin keeps a point that lies in k ellipsoids with probability 1/k.
func (u *union) thin(x []float64, random *rand.Rand) bool {
	if len(u.parts) == 1 {
		return true
	}
	count := 0
	for _, e := range u.parts {
		if e.contains(x) {
			count++
		}
	}
	return count < 2 || random.IntN(count) == 0
}
