(* The sum of the u i * v[i]. Indices start at 0. *)
Fixpoint dot (u : nat -> R) (v : list R) : R :=
  match v with [] => 0 | a :: v => u O * a + dot (fun i => u (S i)) v end.

(* u^T Y v. A matrix is the function that gives its entries. *)
Definition form (Y : nat -> nat -> R) (u v : list R) : R := dot (fun i => dot (Y i) v) u.

Definition symmetric (Y : nat -> nat -> R) : Prop := forall i j, Y i j = Y j i.
