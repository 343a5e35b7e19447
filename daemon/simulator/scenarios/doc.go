// Package scenarios holds only tests. Each tells what happens to a mesh, and runs the daemon's own
// state machine on every router of it, in simulated air. Run one with -v to read what its routers did.
//
// A scenario begins with newScenario, on a map such as line(6). guarantees_test.go and faults_test.go
// draw meshes and faults at random instead, and name the seed that replays a failure.
package scenarios
