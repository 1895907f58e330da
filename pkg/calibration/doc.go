// Package calibration measures a real array's response, checks its wiring, and stores the result.
//
// A [Probe] turns the samples of one transmitter into a [Front]. [Fit] turns
// fronts from several directions into a [Set], which is saved as a file, and
// which gives the estimator an [array.Model] at any frequency.
package calibration
