package ldl

// subtractProduct subtracts from dst the columns a[t*stride:], each times weights[t].
func subtractProduct(dst, a []float64, stride int, weights []float64) {
	t := 0
	for ; t+4 <= len(weights); t += 4 {
		w0, w1, w2, w3 := weights[t], weights[t+1], weights[t+2], weights[t+3]
		a0, a1 := a[t*stride:][:len(dst)], a[(t+1)*stride:][:len(dst)]
		a2, a3 := a[(t+2)*stride:][:len(dst)], a[(t+3)*stride:][:len(dst)]
		for i := range dst {
			dst[i] -= (w0*a0[i] + w1*a1[i]) + (w2*a2[i] + w3*a3[i])
		}
	}
	for ; t < len(weights); t++ {
		w, column := weights[t], a[t*stride:][:len(dst)]
		for i := range dst {
			dst[i] -= w * column[i]
		}
	}
}
