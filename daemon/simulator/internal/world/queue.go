package world

import "time"

// queue is a binary heap of things to do. Those due at one time run in the order
// in which they were pushed.
type queue struct {
	now    time.Duration
	pushed uint64
	heap   []task
}

type task struct {
	at    time.Duration
	order uint64
	do    func()
}

func (t *task) before(o *task) bool { return t.at < o.at || t.at == o.at && t.order < o.order }

func (q *queue) push(at time.Duration, do func()) {
	q.pushed++
	q.heap = append(q.heap, task{at, q.pushed, do})
	for h, i := q.heap, len(q.heap)-1; i > 0 && h[i].before(&h[(i-1)/2]); i = (i - 1) / 2 {
		h[i], h[(i-1)/2] = h[(i-1)/2], h[i]
	}
}

func (q *queue) pop() task {
	first, last := q.heap[0], len(q.heap)-1
	q.heap[0], q.heap[last] = q.heap[last], task{}
	q.heap = q.heap[:last]
	for h, i := q.heap, 0; ; {
		child := 2*i + 1
		if child+1 < last && h[child+1].before(&h[child]) {
			child++
		}
		if child >= last || !h[child].before(&h[i]) {
			return first
		}
		h[i], h[child] = h[child], h[i]
		i = child
	}
}

func (q *queue) run(until time.Duration) {
	for len(q.heap) > 0 && q.heap[0].at <= until {
		t := q.pop()
		q.now = t.at
		t.do()
	}
	q.now = until
}
