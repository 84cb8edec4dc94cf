/-! A polynomial identity decided by expanding it, with the core library's normal form. -/
section
open Lean.Grind.CommRing

noncomputable def times (p q : Poly) : Poly :=
  p.rec (q.mulConst_k ·) fun k m _ rest => (q.mulMon_k k m).combine_k rest

noncomputable def expand (e : Expr) : Poly :=
  e.rec .num (.num ·) .num .ofVar (fun _ p => p.mulConst_k (-1)) (fun _ _ p q => p.combine_k q)
    (fun _ _ p q => p.combine_k (q.mulConst_k (-1))) (fun _ _ => times)
    (fun _ k p => k.rec (.num 1) fun _ power => times power p)

theorem times_eq (x : Context α) (p q) : (times p q).denote x = p.denote x * q.denote x := by
  induction p with
  | num k => exact (Poly.mulConst_k_eq_mulConst .. ▸ Poly.denote_mulConst x k q :)
  | add k m p ih =>
    show ((q.mulMon_k k m).combine_k (times p q)).denote x = _
    rw [Poly.combine_k_eq_combine, Poly.denote_combine, Poly.mulMon_k_eq_mulMon,
      Poly.denote_mulMon, ih, Poly.denote, Ring.zsmul_eq_intCast_mul, Semiring.right_distrib]

theorem expand_eq (x : Context α) (e) : (expand e).denote x = e.denote x := by
  have negated (p : Poly) : (p.mulConst_k (-1)).denote x = -p.denote x := by
    rw [Poly.mulConst_k_eq_mulConst, Poly.denote_mulConst, Ring.intCast_neg, Ring.intCast_one,
      Ring.neg_mul, Semiring.one_mul]
  have added (p q : Poly) : (p.combine_k q).denote x = p.denote x + q.denote x := by
    rw [Poly.combine_k_eq_combine, Poly.denote_combine]
  induction e with
  | num k => exact (denoteInt_eq k).symm
  | natCast k => exact Ring.intCast_natCast k
  | intCast k => rfl
  | var i => exact Poly.denote_ofVar x i
  | neg a p => exact (negated _).trans (congrArg _ p)
  | add a b p q => exact (added (expand a) (expand b)).trans (by rw [p, q]; rfl)
  | sub a b p q =>
    exact (added (expand a) ((expand b).mulConst_k (-1))).trans
      (by rw [negated, p, q, ← Ring.sub_eq_add_neg]; rfl)
  | mul a b p q => exact (times_eq x (expand a) (expand b)).trans (by rw [p, q]; rfl)
  | pow a k p =>
    induction k with
    | zero => exact Ring.intCast_one.trans (Semiring.pow_zero _).symm
    | succ k ih =>
      exact (times_eq x (expand (a.pow k)) (expand a)).trans
        (by rw [ih, p]; exact (Semiring.pow_succ ..).symm)

theorem by_expansion {e} (h : (expand e).beq' (.num 0) = true) : Vanishes e := fun x => by
  rw [← expand_eq, (Poly.beq'_eq ..).mp h]; exact Ring.intCast_zero
end

/-! Long squares are added up as a Gram matrix first, which leaves n² products of polynomials. -/
noncomputable def addRow (c : Int) (v : List Int) : List Int → List Int :=
  v.rec (fun row => row) fun a _ rest row =>
    row.rec (c.mul a :: rest []) fun r rs _ => (c.mul a).add r :: rest rs

/-- G + c u vᵀ -/
noncomputable def addOuter (c : Int) (v u : List Int) : List (List Int) → List (List Int) :=
  u.rec (fun G => G) fun a _ rest G =>
    G.rec (addRow (c.mul a) v [] :: rest []) fun r rs _ => addRow (c.mul a) v r :: rest rs

noncomputable def bilinear (right : List Expr) (G : List (List Int)) : List Expr → Expr :=
  G.rec (fun _ => .num 0) fun row _ rest left =>
    left.rec (.num 0) fun b bs _ => .add (.mul b (combination row right)) (rest bs)

theorem combination_eq (x : Context α) :
    (∀ bs, (combination [] bs).denote x = 0) ∧ (∀ v, (combination v []).denote x = 0) ∧
    ∀ c v b bs, (combination (c :: v) (b :: bs)).denote x
      = (c : α) * b.denote x + (combination v bs).denote x :=
  ⟨fun _ => rfl, fun v => by cases v <;> rfl, fun _ _ _ _ => rfl⟩

theorem bilinear_eq (x : Context α) (right) :
    (∀ bs, (bilinear right [] bs).denote x = 0) ∧ (∀ G, (bilinear right G []).denote x = 0) ∧
    ∀ r G b bs, (bilinear right (r :: G) (b :: bs)).denote x
      = b.denote x * (combination r right).denote x + (bilinear right G bs).denote x :=
  ⟨fun _ => rfl, fun G => by cases G <;> rfl, fun _ _ _ _ => rfl⟩

theorem addRow_eq (x : Context α) (c v row bs) : (combination (addRow c v row) bs).denote x
    = (c : α) * (combination v bs).denote x + (combination row bs).denote x := by
  have first (a v) : addRow c (a :: v) [] = c * a :: addRow c v [] := rfl
  have later (a v r rs) : addRow c (a :: v) (r :: rs) = (c * a + r) :: addRow c v rs := rfl
  induction v generalizing row bs with
  | nil => show (combination row bs).denote x = _ * 0 + _; grind
  | cons a v ih =>
    cases bs <;> cases row <;>
      simp only [first, later, combination_eq, ih, Ring.intCast_add, Ring.intCast_mul] <;>
      clear first later ih <;> grind

theorem addOuter_eq (x : Context α) (c v right u G bs) :
    (bilinear right (addOuter c v u G) bs).denote x = (bilinear right G bs).denote x
      + (c : α) * ((combination u bs).denote x * (combination v right).denote x) := by
  have first (a u) : addOuter c v (a :: u) [] = addRow (c * a) v [] :: addOuter c v u [] := rfl
  have later (a u r G) :
    addOuter c v (a :: u) (r :: G) = addRow (c * a) v r :: addOuter c v u G := rfl
  induction u generalizing G bs with
  | nil => show (bilinear right G bs).denote x = _ + _ * (0 * _); grind
  | cons a u ih =>
    cases bs <;> cases G <;>
      simp only [first, later, combination_eq, bilinear_eq, addRow_eq, ih, Ring.intCast_mul] <;>
      clear first later ih <;> grind

noncomputable def gramMatrix (rows : List (Nat × List Int)) : List (List Int) :=
  rows.rec [] fun row _ => addOuter (.ofNat row.1) row.2 row.2

noncomputable def gram (rows : List (Nat × List Int)) (basis : List Expr) : Squares where
  expr := bilinear basis (gramMatrix rows) basis
  nonneg {α} _ _ _ _ _ _ x := by
    induction rows with
    | nil => show (0 : α) ≤ 0; grind
    | cons row rows ih =>
      show 0 ≤ (bilinear basis (addOuter (row.1 : Nat) row.2 row.2 (gramMatrix rows)) _).denote x
      rw [addOuter_eq, Ring.intCast_natCast, ← Semiring.pow_two]
      exact add_nonneg ih ((square row.1 row.2 basis).nonneg x)
