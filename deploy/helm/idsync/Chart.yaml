apiVersion: v2
name: idsync
description: Keeps Yandex Identity Hub directory synchronization settings in Git
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [operator, gitops, ldap, active-directory, yandex-cloud]
