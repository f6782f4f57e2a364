package usage

import "sync"

// Each calls f for every item side by side, so that a slow vendor delays no other. A panic is passed to the caller.
func Each[In, Out any](items []In, f func(In) Out) []Out {
	results := make([]Out, len(items))
	panics := make([]any, len(items))
	var running sync.WaitGroup
	for i, item := range items {
		running.Go(func() {
			defer func() { panics[i] = recover() }()
			results[i] = f(item)
		})
	}
	running.Wait()
	for _, value := range panics {
		if value != nil {
			panic(value)
		}
	}
	return results
}

// TryEach is Each for work that can fail. It returns the first error in the items' order.
func TryEach[In, Out any](items []In, f func(In) (Out, error)) ([]Out, error) {
	type outcome struct {
		result Out
		err    error
	}
	outcomes := Each(items, func(item In) outcome {
		result, err := f(item)
		return outcome{result, err}
	})
	results := make([]Out, len(items))
	for i, o := range outcomes {
		if o.err != nil {
			return nil, o.err
		}
		results[i] = o.result
	}
	return results, nil
}
