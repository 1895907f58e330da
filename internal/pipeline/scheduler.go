package pipeline

import (
	"cmp"
	"sync"
)

// The steps of a job. Any worker filters it. It is surveyed, and then each lane takes it,
// in the order of the jobs but beside the other lanes. Last it is delivered, in order.
const (
	stepFilter = iota
	stepSurvey
	stepLanes
	stepDeliver
)

// tasks is the work that a scheduler shares out. None is called with its mutex held.
type tasks interface {
	filter(w *worker, j *job) error
	survey(j *job)
	runLane(lane int, j *job)
	deliver(j *job) error
}

// progress is how far the scheduler has got with a job.
type progress struct {
	step, lanesLeft int
	// err spoils the job and all after it.
	err error
}

// lane takes jobs in order, on one worker at a time.
type lane struct {
	next int
	// failed says that a job was spoilt, so the later ones lack their past.
	busy, failed bool
}

// sleeper is a worker's place in the scheduler.
type sleeper struct {
	index           int
	wakeUp          sync.Cond
	started, asleep bool
	// until is what a worker that feeds the pipeline waits for; nil for the others.
	until func() bool
}

// scheduler runs jobs on several cores. Whoever feeds the pipeline is a worker
// too while it waits, so one core needs no other goroutine.
type scheduler struct {
	tasks   tasks
	workers []*worker
	helpers sync.WaitGroup

	mutex sync.Mutex
	// The first cores workers are in use, on up to len(jobs) jobs.
	cores int
	// jobs holds those from the delivery's next up to submitted. Those from claimed on wait for a worker.
	jobs               []*job
	claimed, submitted int
	// free is a stack, so that the job taken next is still in cache.
	free   []*job
	survey lane
	// lanes ends with the delivery.
	lanes []lane
	// read, unless nil, feeds the pipeline from any one worker. It may return a job for that worker to filter.
	read              func(*worker) *job
	reading, stopping bool
	// err is the first error in the order of the jobs.
	err error

	// These are the conditions to wait for, kept so that waiting allocates nothing.
	idle, hasRoom func() bool
}

func newScheduler(tasks tasks, cores int) *scheduler {
	s := &scheduler{tasks: tasks}
	for index := range cores {
		w := &worker{}
		w.index, w.wakeUp.L, w.started = index, &s.mutex, index == 0
		s.workers = append(s.workers, w)
	}
	s.idle = func() bool { return s.underWay() == 0 }
	s.hasRoom = func() bool { return s.underWay() < len(s.jobs) && s.submitted-s.claimed < s.cores }
	s.configure(1, 0, 1)
	return s
}

// configure is for an idle scheduler.
func (s *scheduler) configure(cores, lanes, jobs int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if cores == s.cores && lanes+1 == len(s.lanes) && jobs == len(s.jobs) {
		return
	}
	s.cores, s.survey, s.lanes, s.jobs = cores, lane{}, make([]lane, lanes+1), make([]*job, jobs)
	s.claimed, s.submitted, s.free = 0, 0, s.free[:min(len(s.free), jobs)]
}

func (s *scheduler) underWay() int { return s.submitted - s.lanes[len(s.lanes)-1].next }

// newJob returns an empty job once there is room for it, or else the first error.
func (s *scheduler) newJob(w *worker) (*job, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.workUntil(w, s.hasRoom)
	if s.err != nil {
		return nil, s.err
	}
	if len(s.free) == 0 {
		s.free = append(s.free, &job{})
	}
	j := s.free[len(s.free)-1]
	s.free = s.free[:len(s.free)-1]
	j.reset(len(s.lanes) - 1)
	return j, nil
}

// submit queues the job that newJob returned. With drain, or on one core, it waits for all to be delivered.
func (s *scheduler) submit(w *worker, j *job, drain bool) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.enqueue(j)
	if drain || s.cores == 1 {
		s.workUntil(w, s.idle)
	}
	s.wakeHelper()
	return s.err
}

func (s *scheduler) enqueue(j *job) {
	s.jobs[s.submitted%len(s.jobs)] = j
	s.submitted++
}

// drain waits until every job is delivered.
func (s *scheduler) drain(w *worker) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.workUntil(w, s.idle)
	return s.err
}

// pull has the workers call read in turn, until it calls endPull or there is an error.
func (s *scheduler) pull(read func(*worker) *job) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.read = read
	s.workUntil(s.workers[0], func() bool { return s.read == nil && !s.reading && s.idle() })
	return s.err
}

func (s *scheduler) endPull() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.read = nil
}

// stop ends the goroutines of an idle scheduler. They start again if needed.
func (s *scheduler) stop() {
	s.mutex.Lock()
	s.stopping = true
	for _, w := range s.workers {
		w.wakeUp.Signal()
	}
	s.mutex.Unlock()
	s.helpers.Wait()
	s.stopping = false
}

// All that follows is called with the mutex held.

func (s *scheduler) workUntil(w *worker, done func() bool) {
	outer := w.until
	w.until = done
	for !done() {
		s.workOrSleep(w)
	}
	w.until = outer
	s.wakeHelper()
}

func (s *scheduler) help(w *worker) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for !s.stopping {
		s.workOrSleep(w)
	}
	w.started = false
}

// A task is a lane's index, or one of these.
const (
	noTask = -1 - iota
	filterTask
	surveyTask
	readTask
)

// find prefers the worker's own lanes, whose state is in its cache, and takes another's only for want of work.
func (s *scheduler) find(w *worker) int {
	if w.index >= s.cores && w.until == nil {
		return noTask
	}
	if s.hasNextAt(&s.survey, stepSurvey) {
		return surveyTask
	}
	other := noTask
	for i := len(s.lanes) - 1; i >= 0; i-- {
		if !s.isDue(i) {
			continue
		}
		if i%s.cores == w.index {
			return i
		}
		other = i
	}
	switch {
	case s.claimed < s.submitted:
		return filterTask
	case s.read != nil && !s.reading && s.hasRoom():
		return readTask
	}
	return other
}

func (s *scheduler) isDue(index int) bool {
	if index == len(s.lanes)-1 {
		return s.hasNextAt(&s.lanes[index], stepDeliver)
	}
	return s.hasNextAt(&s.lanes[index], stepLanes)
}

func (s *scheduler) hasNextAt(l *lane, step int) bool {
	return !l.busy && l.next < s.submitted && s.jobs[l.next%len(s.jobs)].step == step
}

func (s *scheduler) workOrSleep(w *worker) {
	switch task := s.find(w); task {
	case noTask:
		w.asleep = true
		w.wakeUp.Wait()
		w.asleep = false
		return
	case filterTask:
		s.filterNext(w)
	case surveyTask:
		s.surveyNext()
	case readTask:
		s.readNext(w)
	case len(s.lanes) - 1:
		s.deliverNext(&s.lanes[task])
	default:
		s.runLane(task)
	}
	for _, waiting := range s.workers {
		if waiting.asleep && waiting.until != nil && waiting.until() {
			s.wake(waiting)
		}
	}
}

// wakeHelper wakes one worker that has something to do. That one wakes the next.
func (s *scheduler) wakeHelper() {
	for _, w := range s.workers[:s.cores] {
		if (w.asleep || !w.started) && s.find(w) != noTask {
			s.wake(w)
			return
		}
	}
}

func (s *scheduler) wake(w *worker) {
	if !w.started {
		w.started = true
		s.helpers.Go(func() { s.help(w) })
	}
	w.asleep = false
	w.wakeUp.Signal()
}

// leave releases the mutex for a task that has been claimed.
func (s *scheduler) leave() {
	s.wakeHelper()
	s.mutex.Unlock()
}

func (s *scheduler) readNext(w *worker) {
	read := s.read
	s.reading = true
	s.leave()
	j := read(w)
	s.mutex.Lock()
	s.reading = false
	if j == nil {
		return
	}
	s.enqueue(j)
	s.filterNext(w)
}

func (s *scheduler) filterNext(w *worker) {
	j := s.jobs[s.claimed%len(s.jobs)]
	s.claimed++
	s.leave()
	err := s.tasks.filter(w, j)
	s.mutex.Lock()
	j.progress = progress{step: stepSurvey, lanesLeft: len(s.lanes) - 1, err: err}
}

// inTurn does a lane's work on its next job, unless that or an earlier one is spoilt.
func (s *scheduler) inTurn(l *lane, work func(*job)) *job {
	j := s.jobs[l.next%len(s.jobs)]
	l.busy, l.failed = true, l.failed || j.err != nil
	s.leave()
	if !l.failed {
		work(j)
	}
	s.mutex.Lock()
	l.busy, l.next = false, l.next+1
	return j
}

func (s *scheduler) surveyNext() {
	j := s.inTurn(&s.survey, s.tasks.survey)
	j.step = stepLanes
	if j.lanesLeft == 0 {
		j.step = stepDeliver
	}
}

func (s *scheduler) runLane(index int) {
	j := s.inTurn(&s.lanes[index], func(j *job) { s.tasks.runLane(index, j) })
	j.lanesLeft--
	if j.lanesLeft == 0 {
		j.step = stepDeliver
	}
}

func (s *scheduler) deliverNext(l *lane) {
	j := s.jobs[l.next%len(s.jobs)]
	err := cmp.Or(s.err, j.err)
	l.busy = true
	s.leave()
	if err == nil {
		err = s.tasks.deliver(j)
	}
	s.mutex.Lock()
	l.busy, l.next = false, l.next+1
	s.free, s.err = append(s.free, j), err
	if err != nil {
		s.read = nil
	}
}
