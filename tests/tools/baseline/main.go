// Command baseline is the benchmark's yardstick: the controller that a team would write on controller-runtime
// to do idsync's main job. It has no plans, ownership or deletion, and is not meant for use.
package main

import (
	"flag"
	"log"
	"log/slog"
	"os"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/metrics/server"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
)

var (
	apiEndpoint       = flag.String("api-endpoint", "", "base URL of the settings API")
	operationEndpoint = flag.String("operation-endpoint", "", "base URL of the Operation API")
	iamEndpoint       = flag.String("iam-endpoint", "", "base URL of the IAM API")
	listen            = flag.String("listen", "127.0.0.1:0", "address of /metrics")
	concurrency       = flag.Int("concurrency", 16, "resources reconciled at once")
	driftInterval     = flag.Duration("drift-interval", 5*time.Minute, "time between checks of a settled resource")
)

func main() {
	// Started as idsync is, so that the benchmark treats both alike.
	if len(os.Args) < 2 || os.Args[1] != "run" {
		log.Fatal("usage: baseline run [flags]")
	}
	_ = flag.CommandLine.Parse(os.Args[2:]) // exits on an error
	ctrl.SetLogger(logr.FromSlogHandler(slog.NewTextHandler(os.Stderr, nil)))
	if err := run(); err != nil {
		ctrl.Log.Error(err, "stopping")
		os.Exit(1)
	}
}

func run() error {
	scheme := runtime.NewScheme()
	if err := corev1.AddToScheme(scheme); err != nil {
		return err
	}
	scheme.AddKnownTypes(groupVersion, &SynchronizationSettings{}, &SynchronizationSettingsList{})
	metav1.AddToGroupVersion(scheme, groupVersion)

	config, err := ctrl.GetConfig()
	if err != nil {
		return err
	}
	config.QPS = -1 // no client-side throttle
	manager, err := ctrl.NewManager(config, ctrl.Options{
		Scheme:  scheme,
		Cache:   cache.Options{DefaultTransform: cache.TransformStripManagedFields()},
		Metrics: server.Options{BindAddress: *listen},
	})
	if err != nil {
		return err
	}
	api := newCloud()
	err = ctrl.NewControllerManagedBy(manager).
		For(&SynchronizationSettings{}, builder.WithPredicates(predicate.GenerationChangedPredicate{})).
		WithOptions(controller.Options{MaxConcurrentReconciles: *concurrency}).
		Complete(&reconciler{
			client: manager.GetClient(),
			events: manager.GetEventRecorder("baseline"),
			cloud:  api,
			tokens: &tokens{secrets: manager.GetAPIReader(), cloud: api},
		})
	if err != nil {
		return err
	}
	return manager.Start(ctrl.SetupSignalHandler())
}
