// Package nested draws uniform points from the part of the unit cube where a score is at most 0, by nested sampling
// (Skilling, 2006): a population of live points follows ever lower levels of the score.
//
// New points come by rejection, which makes them independent: from the prior while that is efficient, and then from
// ellipsoids around clusters of live points (Feroz, Hobson and Bridges, 2009). Where even those accept too few, as they
// do in many dimensions, live points are copied and walk.
package nested

import (
	"math"
	"math/rand/v2"
	"slices"
)

// A Point is a place in the cube, and what the scoring has found there.
type Point struct {
	X      []float64
	Score  float64 // +Inf where nothing is known; never NaN
	Values []float64
}

// A Domain is a part of the unit cube that can be drawn from uniformly.
type Domain interface {
	Draw(x []float64, random *rand.Rand)
	Contains(x []float64) bool
	Volume() float64
}

// A Sampler holds the live points, which are uniform on the part of the prior where the score is at most the level.
type Sampler struct {
	Dim    int
	Size   int // of the population
	Prior  Domain
	Random *rand.Rand
	// Score fills in the points. After an error, those that it has not reached keep an infinite score.
	Score func([]Point) error
	// Direct is the least share of the prior that is drawn from the prior itself, where no piece can be missed.
	Direct float64
	// Lowered, if it is not nil, is told of each new level.
	Lowered func(level, volume float64)

	Live    []Point
	Volume  float64 // an estimate of that below the level
	Walking bool    // new points come from walks, and are not quite independent

	level float64
}

const (
	mostBatch = 1 << 14
	fewestPer = 8   // survivors in each dimension, for a level to be lowered
	patience  = 100 // populations that are drawn on a plateau
)

// Descend lowers the level to 0, and reports whether it got there. If not, the scores have settled above it.
func (s *Sampler) Descend() (reached bool, err error) {
	if s.Live == nil {
		s.level, s.Volume, s.Walking = math.Inf(1), s.Prior.Volume(), false
	}
	for {
		fresh, err := s.draw(s.Size-len(s.Live), s.steps())
		if s.Live = append(s.Live, fresh...); err != nil || s.level == 0 {
			return err == nil, err
		}
		if lowered, err := s.lower(); !lowered {
			return false, err
		}
	}
}

// Rescore scores the live points again after a small change of the score, so that Descend can go on from them.
func (s *Sampler) Rescore() error {
	s.level = math.Inf(1)
	return s.Score(s.Live)
}

// lower drops the worse half of the live points. Where the score is flat, it first draws until enough lie below that.
func (s *Sampler) lower() (bool, error) {
	const settled, tiny = 1e-3, 1e-250
	for round, total := 0, len(s.Live); ; round++ {
		scores := make([]float64, len(s.Live))
		for i, p := range s.Live {
			scores[i] = p.Score
		}
		slices.Sort(scores)
		least, level, top := scores[0], max(0, scores[len(scores)/2]), scores[len(scores)-1]
		if least > 0 && least < top && top-least < settled*least && s.Volume < s.Prior.Volume()*1e-6 || s.Volume < tiny {
			return false, nil
		}
		flat := level == top && level > 0
		if flat {
			level = math.Nextafter(top, 0)
		}
		below, _ := slices.BinarySearch(scores, math.Nextafter(level, math.Inf(1)))
		if !flat || below >= min(fewestPer*(s.Dim+1), s.Size/4) || below > 1 && round == patience {
			if flat && scores[below-1] <= 0 {
				level = 0
			}
			s.Live = slices.DeleteFunc(s.Live, func(p Point) bool { return p.Score > level })
			if s.level, s.Volume = level, s.Volume*float64(below)/float64(total); s.Lowered != nil {
				s.Lowered(s.level, s.Volume)
			}
			return true, nil
		}
		if round == patience {
			return false, nil
		}
		fresh, err := s.draw(s.Size, s.steps())
		total += len(fresh)
		if s.Live = append(s.Live, slices.DeleteFunc(fresh, func(p Point) bool { return p.Score >= top })...); err != nil {
			return false, err
		}
	}
}

// Draw returns n new points below the level, or with an error those that it has.
func (s *Sampler) Draw(n int) ([]Point, error) { return s.draw(n, 3*s.steps()) }

// steps is the length of a walk between two levels.
func (s *Sampler) steps() int { return 4*s.Dim + 20 }

func (s *Sampler) draw(n, steps int) (points []Point, err error) {
	if n > 0 && !s.Walking {
		points, err = s.reject(n)
	}
	if len(points) >= n || err != nil {
		return points, err
	}
	s.Walking = true
	more, err := s.walk(n-len(points), steps)
	return append(points, more...), err
}

// reject draws n points by rejection, or fewer if walking would be cheaper.
func (s *Sampler) reject(n int) (points []Point, err error) {
	const triesPerScore = 50 // a draw that misses the bound costs little
	from := proposal{source: s.Prior}
	if s.Volume < s.Direct*s.Prior.Volume() {
		from = propose(s.Live, s.Prior, s.Random)
	}
	var tries, scored, hits int
	for budget := 4 * s.steps(); hits < n && err == nil; {
		if from.tests != nil && (scored > budget*(hits+10) || tries > triesPerScore*budget*(hits+10)) {
			return points, nil
		}
		// Somewhat fewer than should be needed, so that few scores are wasted at the end.
		size := min(mostBatch, max(n-hits, (n-hits)*(scored+1)/(hits+3)*3/4), max(n, 4*scored))
		batch, used := from.batch(size, s.Dim, triesPerScore*size, s.Random)
		err = s.Score(batch)
		for _, p := range batch {
			if p.Score <= s.level {
				p.X, p.Values = slices.Clone(p.X), slices.Clone(p.Values) // to free the batch
				points, hits = append(points, p), hits+1
			}
		}
		tries, scored = tries+used, scored+len(batch)
	}
	if err == nil && hits >= s.Size/4 {
		s.Volume = from.source.Volume() * float64(hits) / float64(tries)
	}
	return points[:min(n, hits)], err
}

// walk moves copies of the live points in step, by Metropolis moves that keep the uniform distribution. Each move is
// a multiple of the difference of two live points (ter Braak, 2006), so it has the scale and the shape of the set, and
// can jump between its pieces.
func (s *Sampler) walk(n, steps int) (points []Point, err error) {
	starts := slices.Clone(s.Live)
	for len(points) < n {
		s.Random.Shuffle(len(starts), func(i, j int) { starts[i], starts[j] = starts[j], starts[i] })
		walkers := starts[:min(len(starts), n-len(points))]
		for i := range walkers {
			walkers[i].X = slices.Clone(walkers[i].X)
		}
		space, owners, moves := make([]float64, len(walkers)*s.Dim), []int(nil), []Point(nil)
		for range steps {
			owners, moves = owners[:0], moves[:0]
			for i, w := range walkers {
				if x := space[i*s.Dim:][:s.Dim]; s.move(x, w.X) {
					owners, moves = append(owners, i), append(moves, Point{X: x, Score: math.Inf(1)})
				}
			}
			if err := s.Score(moves); err != nil {
				return points, err
			}
			for k, p := range moves {
				if w := &walkers[owners[k]]; p.Score <= s.level {
					w.Score, w.Values = p.Score, slices.Clone(p.Values)
					copy(w.X, p.X)
				}
			}
		}
		points = append(points, walkers...)
	}
	return points, nil
}

// move proposes a step from x, and reports whether it stays in the prior.
func (s *Sampler) move(to, x []float64) bool {
	r := s.Random
	a, b := s.Live[r.IntN(len(s.Live))].X, s.Live[r.IntN(len(s.Live))].X
	copy(to, x)
	first, count, length := 0, s.Dim, 2*r.Float64()/math.Sqrt(float64(s.Dim))
	switch kind := r.IntN(16); {
	case s.Dim == 0:
	case kind == 0:
		length = 1
	case kind > 4: // a few neighbouring coordinates, which tend to belong to one unit
		count = 1 + r.IntN(min(s.Dim, 3))
		first, length = r.IntN(s.Dim), 0.3+r.Float64()
	}
	for k := range count {
		j := (first + k) % s.Dim
		to[j] += length * (a[j] - b[j])
	}
	return s.Prior.Contains(to)
}
