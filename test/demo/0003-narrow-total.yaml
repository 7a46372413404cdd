# Ten of the demo's orders in every million have a total of 0, which this change forbids.
apiVersion: tesseract.dev/v1alpha1
kind: SchemaChange
metadata:
  name: 0003-narrow-total
spec:
  clusterRef:
    name: shop
  dependsOn: [0002-widen-total]
  sql: |
    ALTER TABLE orders ALTER COLUMN total TYPE numeric(10,2);
    ALTER TABLE orders ADD CONSTRAINT total_is_positive CHECK (total > 0);
