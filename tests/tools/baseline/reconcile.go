package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/events"
	"k8s.io/utils/ptr"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

type reconciler struct {
	client client.Client
	events events.EventRecorder
	cloud  *cloud
	tokens *tokens
}

func (r *reconciler) Reconcile(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
	var resource SynchronizationSettings
	if err := r.client.Get(ctx, request.NamespacedName, &resource); err != nil {
		return ctrl.Result{}, client.IgnoreNotFound(err)
	}
	operation, err := r.converge(ctx, &resource)
	if err != nil {
		return ctrl.Result{}, errors.Join(err, r.report(ctx, &resource, "CloudUnavailable", err.Error(), operation))
	}
	if err := r.report(ctx, &resource, "InSync", "The settings in the cloud equal the spec.", operation); err != nil {
		return ctrl.Result{}, err
	}
	if operation != nil {
		r.events.Eventf(&resource, nil, corev1.EventTypeNormal, "Updated", "Apply", "Operation %s is done.", operation.ID)
	}
	return ctrl.Result{RequeueAfter: wait.Jitter(*driftInterval, 0.1)}, nil
}

// converge reads, and if anything differs reports that, writes and reads back. It returns the write's Operation.
func (r *reconciler) converge(ctx context.Context, resource *SynchronizationSettings) (*Operation, error) {
	pool, desired := resource.Spec.SubjectContainerID, resource.Spec.Settings
	token, err := r.tokens.get(ctx, resource.Namespace, resource.Spec.Credentials.SecretRef)
	if err != nil {
		return nil, err
	}
	live, err := r.cloud.read(ctx, token, pool)
	if err != nil {
		return nil, err
	}
	mask := differences(desired, ptr.Deref(live, Settings{}))
	if mask == "" {
		return nil, nil
	}
	if live == nil {
		if err := r.cloud.checkEmpty(ctx, token, pool); err != nil {
			return nil, err
		}
	}
	if err := r.report(ctx, resource, "Applying", "Changing "+mask+".", nil); err != nil {
		return nil, err
	}
	operation, err := r.cloud.write(ctx, token, pool, desired, mask, live != nil)
	if err != nil {
		return operation, err
	}
	if live, err = r.cloud.read(ctx, token, pool); err != nil {
		return operation, err
	}
	if left := differences(desired, ptr.Deref(live, Settings{})); left != "" {
		return operation, fmt.Errorf("the cloud did not apply %s", left)
	}
	ctrl.LoggerFrom(ctx).Info("applied", "mask", mask)
	return operation, nil
}

// report writes the status, unless it is as stored.
func (r *reconciler) report(
	ctx context.Context, resource *SynchronizationSettings, reason, message string, operation *Operation,
) error {
	before, status := resource.deepCopy(), &resource.Status
	ready := metav1.Condition{
		Type: "Ready", Status: metav1.ConditionFalse, Reason: reason, Message: message,
		ObservedGeneration: resource.Generation,
	}
	if reason == "InSync" {
		ready.Status = metav1.ConditionTrue
		status.LastApplied = new(resource.Spec.Settings.deepCopy())
	}
	if operation != nil {
		status.Operation = operation
	}
	status.ObservedGeneration = resource.Generation
	meta.SetStatusCondition(&status.Conditions, ready)
	if equality.Semantic.DeepEqual(before.Status, *status) {
		return nil
	}
	return r.client.Status().Patch(ctx, resource, client.MergeFrom(before))
}

// differences is the update mask: the fields that the spec sets and the cloud has otherwise.
func differences(want, live Settings) string {
	var mask []string
	add := func(path string, differs bool) {
		if differs {
			mask = append(mask, path)
		}
	}
	add("filter.domain", want.Filter.Domain != "" && !strings.EqualFold(want.Filter.Domain, live.Filter.Domain))
	add("filter.groups", setDiffers(want.Filter.Groups, live.Filter.Groups))
	add("filter.organizationUnits", setDiffers(want.Filter.OrganizationUnits, live.Filter.OrganizationUnits))
	add("replacementDomain", valueDiffers(want.ReplacementDomain, live.ReplacementDomain))
	add("removeUserBehavior", valueDiffers(want.RemoveUserBehavior, live.RemoveUserBehavior))
	add("synchronizationInterval", want.SynchronizationInterval != "" &&
		inSeconds(want.SynchronizationInterval) != inSeconds(live.SynchronizationInterval))
	add("allowToCaptureUsers", valueDiffers(want.AllowToCaptureUsers, live.AllowToCaptureUsers))
	add("allowToCaptureGroups", valueDiffers(want.AllowToCaptureGroups, live.AllowToCaptureGroups))
	add("userAttributeMappings", setDiffers(want.UserAttributeMappings, live.UserAttributeMappings))
	add("groupAttributeMappings", setDiffers(want.GroupAttributeMappings, live.GroupAttributeMappings))
	return strings.Join(mask, ",")
}

func valueDiffers[T comparable](want, live *T) bool {
	var zero T
	return want != nil && *want != ptr.Deref(live, zero)
}

func setDiffers[T comparable](want, live []T) bool {
	return want != nil && !slices.Equal(want, live) && !sets.New(want...).Equal(sets.New(live...))
}

// inSeconds spells a duration as the API does. The schema has already refused anything else.
func inSeconds(text string) string {
	duration, err := time.ParseDuration(text)
	if err != nil {
		return text
	}
	return fmt.Sprintf("%gs", duration.Seconds())
}
