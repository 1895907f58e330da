package dynlib

import "context"

// Await runs an opening whose C calls cannot be interrupted. If ctx ends first,
// the opening is left to finish on its own. Release is called unless Await returns nil.
func Await(ctx context.Context, open func() error, release func()) error {
	opened := make(chan error)
	go func() {
		err := open()
		if err != nil {
			release()
		}
		select {
		case opened <- err:
		case <-ctx.Done():
			if err == nil {
				release()
			}
		}
	}()
	select {
	case err := <-opened:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}
