package pack

// A queue runs jobs in order on a goroutine of its own, so that one batch of files is labelled
// and written while the next is being made. A nil queue runs each job at once, as a session
// needs: there, what setlab has read decides what it may do next.
type queue chan func()

// queueLength bounds the jobs that wait, and so the descriptors and memory that they hold.
const queueLength = 3

func newQueue() queue {
	q := make(queue, queueLength)
	go func() {
		for job := range q {
			job()
		}
	}()
	return q
}

func (q queue) add(job func()) {
	if q == nil {
		job()
	} else {
		q <- job
	}
}

// drain returns when every job has been done.
func (q queue) drain() {
	done := make(chan struct{})
	q.add(func() { close(done) })
	<-done
}

// end drains q for the last time.
func (q queue) end() {
	if q.drain(); q != nil {
		close(q)
	}
}
