---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: schemachanges.tesseract.dev
spec:
  group: tesseract.dev
  names:
    categories:
    - tesseract
    kind: SchemaChange
    listKind: SchemaChangeList
    plural: schemachanges
    shortNames:
    - sch
    singular: schemachange
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.clusterRef.name
      name: Cluster
      type: string
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.progress
      name: Progress
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Message
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: SchemaChange is one migration. It runs exactly once on its cluster,
          under its name.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: SchemaChangeSpec is SQL to run once, in one transaction.
            properties:
              allowDataLoss:
                description: AllowDataLoss permits dropping or truncating a table
                  and dropping a column.
                type: boolean
              baseline:
                description: Baseline records the change as committed without running
                  it, for a database that already has it.
                type: boolean
              clusterRef:
                description: ClusterRef names a TesseractCluster in this namespace.
                properties:
                  name:
                    maxLength: 50
                    minLength: 1
                    pattern: ^[a-z]([-a-z0-9]*[a-z0-9])?$
                    type: string
                required:
                - name
                type: object
                x-kubernetes-validations:
                - message: clusterRef cannot be changed
                  rule: self == oldSelf
              cpuPercent:
                description: CPUPercent is the share of its time that a worker may
                  use while there is traffic.
                format: int32
                maximum: 100
                minimum: 1
                type: integer
              dependsOn:
                description: DependsOn names the changes that must have committed
                  first.
                items:
                  maxLength: 253
                  minLength: 1
                  type: string
                maxItems: 64
                type: array
                x-kubernetes-list-type: set
              dryRun:
                description: DryRun checks the change against the real rows and commits
                  nothing.
                type: boolean
              onConflict:
                default: AbortChange
                description: OnConflict says who fails when a concurrent write does
                  not fit the coming schema.
                enum:
                - AbortChange
                - RejectWrites
                type: string
              sql:
                description: SQL is one or more statements. They all commit or leave
                  no trace.
                maxLength: 524288
                minLength: 1
                type: string
              strategy:
                default: Online
                description: |-
                  Strategy is Online to convert rows beside the traffic, Lazy to commit first and convert
                  afterwards, or Blocking to hold writers.
                enum:
                - Online
                - Lazy
                - Blocking
                type: string
              suspend:
                description: Suspend keeps the change from starting, and stops it
                  if it is running.
                type: boolean
              timeout:
                description: Timeout fails the change when it has run this long. There
                  is none by default.
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - message: timeout must be a positive duration such as 90s or 1h30m
                  rule: self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self)
                    > duration('0s')
              workers:
                description: Workers overrides the engine's numbers of workers.
                properties:
                  cdc:
                    description: CDC workers convert the rows written meanwhile.
                    format: int32
                    maximum: 256
                    minimum: 1
                    type: integer
                  scan:
                    description: Scan workers convert the existing rows.
                    format: int32
                    maximum: 256
                    minimum: 1
                    type: integer
                type: object
            required:
            - clusterRef
            - sql
            type: object
            x-kubernetes-validations:
            - message: dryRun and baseline exclude each other
              rule: '!(has(self.dryRun) && self.dryRun && has(self.baseline) && self.baseline)'
          status:
            default:
              observedGeneration: -1
            description: SchemaChangeStatus mirrors the engine's ledger.
            properties:
              attempt:
                description: Attempt identifies the run that this status describes.
                  An edit or a retry starts another.
                type: string
              cdcBacklog:
                description: CDCBacklog counts the rows written during the scan and
                  not yet converted.
                format: int64
                type: integer
              checksum:
                description: Checksum is the SHA-256 of the SQL that the engine has
                  under this name.
                type: string
              conditions:
                description: Conditions are Ready, Reconciling, Stalled, ScanComplete,
                  CDCComplete and Committed.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              cutDuration:
                description: CutDuration is how long the switch to the new schema
                  took.
                type: string
              failure:
                description: Failure says why the change failed.
                properties:
                  column:
                    description: Column is the column at fault.
                    type: string
                  constraint:
                    description: Constraint is the constraint that was violated.
                    type: string
                  keys:
                    description: Keys are the primary keys of up to ten offending
                      rows.
                    items:
                      type: string
                    type: array
                    x-kubernetes-list-type: atomic
                  message:
                    description: Message is the error's text.
                    type: string
                  sqlState:
                    description: SQLState is PostgreSQL's five-character code.
                    type: string
                  statement:
                    description: Statement counts from 1.
                    format: int32
                    type: integer
                  table:
                    description: Table is the table at fault.
                    type: string
                required:
                - message
                - sqlState
                type: object
              observedGeneration:
                description: ObservedGeneration is the generation that this status
                  describes.
                format: int64
                type: integer
              phase:
                description: |-
                  Phase is Waiting, Suspended, Pending, Scanning, CatchingUp, Committing, Committed, Checked,
                  Failed or Cancelled.
                type: string
              plan:
                description: Plan has an entry for each of the first 100 statements.
                items:
                  description: PlanStep is the work that one statement needs. A list
                    of over five tables ends in "..." after the fifth.
                  properties:
                    awaits:
                      description: Awaits names the statement's tables whose open
                        writers have to end before the cut.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                    carries:
                      description: Carries names the statement's tables whose open
                        writers are carried across the cut.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                    class:
                      description: Class is Metadata, Verify, Copy, CopyAndVerify
                        or Write.
                      type: string
                    extraBytes:
                      description: ExtraBytes is the memory needed while the change
                        runs.
                      format: int64
                      type: integer
                    holdsWriters:
                      description: HoldsWriters is true if writers wait while the
                        statement runs.
                      type: boolean
                    losesData:
                      description: LosesData is true if the statement drops rows or
                        a column.
                      type: boolean
                    reads:
                      description: Reads names the tables whose rows the statement
                        reads.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                    reason:
                      description: Reason says why Upkeep is Paused.
                      type: string
                    rows:
                      description: Rows is the number of rows to read.
                      format: int64
                      type: integer
                    sql:
                      description: SQL is the start of the statement.
                      type: string
                    statement:
                      description: Statement counts from 1.
                      format: int32
                      type: integer
                    upkeep:
                      description: |-
                        Upkeep is how the statement's result stays true until the cut: NotNeeded, Maintained, Rechecked,
                        Paused or Ordinary.
                      type: string
                    writes:
                      description: Writes names the tables whose rows the statement
                        writes.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                  required:
                  - class
                  - sql
                  - statement
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              progress:
                description: Progress is RowsDone as a percentage of RowsTotal.
                type: string
              rowsDone:
                description: RowsDone counts the rows scanned.
                format: int64
                type: integer
              rowsTotal:
                description: RowsTotal counts the rows to scan.
                format: int64
                type: integer
              startedAt:
                description: StartedAt is when the engine began this attempt.
                format: date-time
                type: string
              timeLeft:
                description: TimeLeft is the engine's estimate for the rest of the
                  scan.
                type: string
              waitingFor:
                description: |-
                  WaitingFor is the pid, as in pg_stat_activity, of a backend whose open transaction has to end
                  before the change can commit.
                format: int32
                type: integer
            type: object
        required:
        - spec
        type: object
        x-kubernetes-validations:
        - fieldPath: .spec.sql
          message: 'the SQL of a committed change cannot be edited: add a new SchemaChange'
          rule: '!has(oldSelf.status) || !has(oldSelf.status.phase) || oldSelf.status.phase
            != "Committed" || self.spec.sql == oldSelf.spec.sql || self.spec.sql.replace("\uFEFF",
            "").replace("\r\n", "\n").trim() == oldSelf.spec.sql.replace("\uFEFF",
            "").replace("\r\n", "\n").trim()'
    selectableFields:
    - jsonPath: .spec.clusterRef.name
    served: true
    storage: true
    subresources:
      status: {}
