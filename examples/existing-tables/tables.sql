CREATE TABLE customer (
  customer_no integer PRIMARY KEY,
  name        varchar(40) NOT NULL,
  segment     text DEFAULT 'retail'
);
CREATE TABLE sales_order (
  order_no    integer PRIMARY KEY,
  customer_no integer NOT NULL REFERENCES customer,
  placed      date NOT NULL,
  channel     text NOT NULL,
  status      text DEFAULT 'open'
);
CREATE TABLE order_line (
  order_no    integer REFERENCES sales_order,
  sku         varchar(12),
  quantity    integer CONSTRAINT positive_quantity CHECK (quantity > 0),
  PRIMARY KEY (order_no, sku)
);
