package sparse

// A pool holds lists that grow and shrink, in one array. A list that is out of room moves to the end.
type pool[T any] struct {
	spans []span
	items []T
}

type span struct{ begin, end, limit int32 }

func (p *pool[T]) reset(lists int) {
	p.spans = Zeroed(p.spans, lists)
	p.items = p.items[:0]
}

func (p *pool[T]) copyFrom(from *pool[T]) {
	p.spans, p.items = append(p.spans[:0], from.spans...), append(p.items[:0], from.items...)
}

func (p *pool[T]) list(k int32) []T {
	s := &p.spans[k]
	return p.items[s.begin:s.end]
}

// place moves list k to the end, with room for size items.
func (p *pool[T]) place(k int32, size int) {
	s := &p.spans[k]
	begin := len(p.items)
	if begin+size > cap(p.items) {
		p.items = append(make([]T, 0, 2*(begin+size)), p.items...)
	}
	p.items = p.items[:begin+size]
	end := begin
	if s.end > s.begin {
		end += copy(p.items[begin:], p.items[s.begin:s.end])
	}
	*s = span{int32(begin), int32(end), int32(begin + size)}
}

func (p *pool[T]) push(k int32, item T) {
	s := &p.spans[k]
	if s.end == s.limit {
		p.place(k, 2*int(s.end-s.begin)+4)
	}
	p.items[s.end] = item
	s.end++
}

// takeEntry removes the entry with this index from list k, and returns its value.
func takeEntry(p *pool[Entry], k, index int32) float64 {
	list := p.list(k)
	for t, e := range list {
		if e.Index == index {
			list[t] = list[len(list)-1]
			p.spans[k].end--
			return e.Value
		}
	}
	return 0
}

// takeIndex removes index from list k.
func takeIndex(p *pool[int32], k, index int32) {
	list := p.list(k)
	for t, i := range list {
		if i == index {
			list[t] = list[len(list)-1]
			p.spans[k].end--
			return
		}
	}
}

// buckets keeps the items 0..n-1 in circular lists by their count, from 0 to n. Links n and up are the lists' heads.
type buckets struct {
	links []link
	n     int32
}

type link struct{ next, prev int32 }

func (b *buckets) reset(n int) {
	b.n = int32(n)
	b.links = Resized(b.links, 2*n+1)
	for i := range b.links {
		b.links[i] = link{int32(i), int32(i)}
	}
}

// first returns the first item with this count. Values from n up end a list.
func (b *buckets) first(count int32) int32 { return b.links[b.n+count].next }

func (b *buckets) remove(i int32) {
	l := b.links[i]
	b.links[l.prev].next = l.next
	b.links[l.next].prev = l.prev
	b.links[i] = link{i, i}
}

func (b *buckets) move(i int32, count int) {
	b.remove(i)
	head := b.n + int32(count)
	next := b.links[head].next
	b.links[i] = link{next, head}
	b.links[head].next = i
	b.links[next].prev = i
}
