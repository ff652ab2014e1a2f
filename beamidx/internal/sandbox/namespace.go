package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
)

// runAgain runs this program in a network namespace that has only loopback.
func runAgain() int {
	args := []string{"--net", "sh", "-c", `PATH=$PATH:/sbin ip link set lo up && exec "$@"`, "sh"}
	if os.Geteuid() != 0 {
		args = append([]string{"--map-root-user"}, args...)
	}
	cmd := exec.Command("unshare", append(args, os.Args...)...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	if err := cmd.Run(); err != nil {
		if failed := new(exec.ExitError); !errors.As(err, &failed) {
			fmt.Fprintln(os.Stderr, "these tests need a network namespace, made with Linux's unshare and ip:", err)
		}
		return 1
	}
	return 0
}
