package ode

import "math"

// dormandPrince is the explicit Runge-Kutta method of order 8 with estimators of orders 5 and 3, known as DOP853
// (Hairer, Norsett and Wanner, "Solving Ordinary Differential Equations I", section II.10).
type dormandPrince struct {
	rates        [explicitStages][]float64
	fifth, third []float64
	at           expansion
}

const explicitStages = 12

// The weights of the rates for each stage, and last for the result. The time is a state, so no nodes are needed.
var explicitWeights = [explicitStages + 1][]float64{
	{},
	{5.26001519587677318786e-2},
	{1.97250569845378994545e-2, 5.91751709536136983634e-2},
	{2.95875854768068491817e-2, 0, 8.87627564304205475451e-2},
	{2.41365134159266685502e-1, 0, -8.84549479328286085345e-1, 9.24834003261792003116e-1},
	{1.0 / 27, 0, 0, 1.70828608729473871280e-1, 1.25467687566822425017e-1},
	{3.7109375e-2, 0, 0, 1.70252211019544039315e-1, 6.02165389804559606850e-2, -1.7578125e-2},
	{3.70920001185047927109e-2, 0, 0, 1.70383925712239993810e-1, 1.07262030446373284652e-1, -1.53194377486244017528e-2,
		8.27378916381402288758e-3},
	{6.24110958716075717114e-1, 0, 0, -3.36089262944694129407, -8.68219346841726006818e-1, 2.75920996994467083049e1,
		2.01540675504778934086e1, -4.34898841810699588477e1},
	{4.77662536438264365890e-1, 0, 0, -2.48811461997166764193, -5.90290826836842996371e-1, 2.12300514481811942347e1,
		1.52792336328824235833e1, -3.32882109689848629194e1, -2.03312017085086261358e-2},
	{-9.37142430085987325717e-1, 0, 0, 5.18637242884406370830, 1.09143734899672957819, -8.14978701074692612514,
		-1.85200656599969598642e1, 2.27394870993505042819e1, 2.49360555267965238987, -3.04676447189821950038},
	{2.27331014751653820792, 0, 0, -1.05344954667372501984e1, -2.00087205822486249910, -1.79589318631187989173e1,
		2.79488845294199600508e1, -2.85899827713502369474, -8.87285693353062954434, 1.23605671757943030647e1,
		6.43392746015763530356e-1},
	{5.42937341165687622381e-2, 0, 0, 0, 0, 4.45031289275240888144, 1.89151789931450038304, -5.80120396001058478147,
		3.11164366957819894409e-1, -1.52160949662516078556e-1, 2.01365400804030348375e-1, 4.47106157277725905177e-2},
}

// The weights of the error of order 5, and those of the result of order 3.
var (
	fifthError = []float64{1.31200449941948807325e-2, 0, 0, 0, 0, -1.22515644637620444072, -4.95758949657250191521e-1,
		1.66437718245498653696, -3.50328848749973681689e-1, 3.34179118713017479030e-1, 8.19232064851157124657e-2,
		-2.23553078638862952588e-2}
	thirdOrder = []float64{2.44094488188976377953e-1, 8: 7.33846688281611857341e-1, 11: 2.20588235294117647059e-2}
)

func (*dormandPrince) order() float64 { return 8 }

func (*dormandPrince) accept() {}

// combine sets dst to h times a weighted sum of the rates.
func (m *dormandPrince) combine(dst []float64, h float64, weights []float64) {
	clear(dst)
	for s, w := range weights {
		addScaled(dst, h*w, m.rates[s])
	}
}

func (m *dormandPrince) try(r *run, h float64) float64 {
	if m.fifth == nil {
		m.fifth, m.third = r.vector(), r.vector()
		for s := 1; s < explicitStages; s++ {
			m.rates[s] = r.vector()
		}
	}
	m.rates[0] = r.slope
	for s := 1; s <= explicitStages; s++ {
		m.combine(m.fifth, h, explicitWeights[s])
		for k, change := range m.fifth {
			r.next[k] = r.now[k] + change
		}
		if r.load(r.next); r.crosses() {
			return math.NaN()
		}
		if s == explicitStages {
			break
		}
		if r.field.expand(&m.at, r.point, r.order); !allFinite(m.at.values) {
			return math.NaN()
		}
		r.field.compose(&r.layout, m.rates[s], &m.at, r.next)
	}
	m.combine(m.third, h, thirdOrder)
	addScaled(m.third, -1, m.fifth)
	m.combine(m.fifth, h, fifthError)
	size := 0.0
	for order := range r.order + 1 {
		r.weigh(order, explicitTolerance, h, math.Inf(1))
		if fifth := r.norm(order, m.fifth); fifth != 0 {
			size = max(size, fifth*(fifth/math.Hypot(fifth, 0.1*r.norm(order, m.third))))
		}
	}
	if !allFinite(r.next) {
		return math.NaN()
	}
	return size
}

func allFinite(values []float64) bool {
	for _, v := range values {
		if !isFinite(v) {
			return false
		}
	}
	return true
}
