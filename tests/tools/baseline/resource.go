package main

import (
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

var groupVersion = schema.GroupVersion{Group: "idsync.dev", Version: "v1alpha1"}

// SynchronizationSettings is the part of idsync's resource that the baseline reads and writes.
type SynchronizationSettings struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`
	Spec              Spec   `json:"spec"`
	Status            Status `json:"status"`
}

type SynchronizationSettingsList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []SynchronizationSettings `json:"items"`
}

type Spec struct {
	SubjectContainerID string `json:"subjectContainerId"`
	Region             string `json:"region"`
	Credentials        struct {
		SecretRef SecretRef `json:"secretRef"`
	} `json:"credentials"`
	Settings Settings `json:"settings"`
}

type SecretRef struct {
	Name string `json:"name"`
	Key  string `json:"key"`
}

type Status struct {
	ObservedGeneration int64              `json:"observedGeneration"`
	Conditions         []metav1.Condition `json:"conditions,omitempty"`
	LastApplied        *Settings          `json:"lastApplied,omitempty"`
	Operation          *Operation         `json:"operation,omitempty"`
}

// Settings serves both the spec and the API's body. A zero field is one that the spec does not manage.
type Settings struct {
	Filter                  Filter    `json:"filter,omitzero"`
	ReplacementDomain       *string   `json:"replacementDomain,omitempty"`
	RemoveUserBehavior      *string   `json:"removeUserBehavior,omitempty"`
	SynchronizationInterval string    `json:"synchronizationInterval,omitempty"`
	AllowToCaptureUsers     *bool     `json:"allowToCaptureUsers,omitempty"`
	AllowToCaptureGroups    *bool     `json:"allowToCaptureGroups,omitempty"`
	UserAttributeMappings   []Mapping `json:"userAttributeMappings,omitzero"`
	GroupAttributeMappings  []Mapping `json:"groupAttributeMappings,omitzero"`
}

type Filter struct {
	Domain            string   `json:"domain,omitempty"`
	Groups            []string `json:"groups,omitzero"`
	OrganizationUnits []string `json:"organizationUnits,omitzero"`
}

type Mapping struct {
	Source string `json:"source,omitempty"`
	Target string `json:"target"`
	Type   string `json:"type"`
}

type Operation struct {
	ID          string          `json:"id"`
	Description string          `json:"description,omitempty"`
	CreatedAt   string          `json:"createdAt,omitempty"`
	CreatedBy   string          `json:"createdBy,omitempty"`
	ModifiedAt  string          `json:"modifiedAt,omitempty"`
	Done        bool            `json:"done"`
	Error       *OperationError `json:"error,omitempty"`
}

type OperationError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

// The copies below are what controller-gen would generate.

func clone[T any](value *T) *T {
	if value == nil {
		return nil
	}
	return new(*value)
}

func (s Settings) deepCopy() Settings {
	s.Filter.Groups = slices.Clone(s.Filter.Groups)
	s.Filter.OrganizationUnits = slices.Clone(s.Filter.OrganizationUnits)
	s.ReplacementDomain = clone(s.ReplacementDomain)
	s.RemoveUserBehavior = clone(s.RemoveUserBehavior)
	s.AllowToCaptureUsers = clone(s.AllowToCaptureUsers)
	s.AllowToCaptureGroups = clone(s.AllowToCaptureGroups)
	s.UserAttributeMappings = slices.Clone(s.UserAttributeMappings)
	s.GroupAttributeMappings = slices.Clone(s.GroupAttributeMappings)
	return s
}

func (r *SynchronizationSettings) deepCopy() *SynchronizationSettings {
	out := *r
	r.ObjectMeta.DeepCopyInto(&out.ObjectMeta)
	out.Spec.Settings = r.Spec.Settings.deepCopy()
	out.Status.Conditions = slices.Clone(r.Status.Conditions)
	if applied := r.Status.LastApplied; applied != nil {
		out.Status.LastApplied = new(applied.deepCopy())
	}
	if out.Status.Operation = clone(r.Status.Operation); out.Status.Operation != nil {
		out.Status.Operation.Error = clone(r.Status.Operation.Error)
	}
	return &out
}

func (r *SynchronizationSettings) DeepCopyObject() runtime.Object { return r.deepCopy() }

func (l *SynchronizationSettingsList) DeepCopyObject() runtime.Object {
	out := *l
	l.ListMeta.DeepCopyInto(&out.ListMeta)
	out.Items = make([]SynchronizationSettings, len(l.Items))
	for i := range l.Items {
		out.Items[i] = *l.Items[i].deepCopy()
	}
	return &out
}
