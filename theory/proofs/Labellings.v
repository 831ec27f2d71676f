(** Sums over the ways to label a pool.

    The proofs work with totals, not means. With v null rows and c draws there are [ways v c]
    labellings, so a total is that many times a mean. *)

From Nrfdr Require Export Binomial.

(** * The list of labellings is the right one *)

Definition is_signal (e : observation) := match snd e with Signal => true | _ => false end.
Notation non_nulls := (count is_signal).

Lemma rows_by_label l : rows l = nulls l + non_nulls l.
Proof. induction l as [|[x []] l]; rewrite ?count_cons; simpl; trivial; lia. Qed.

Lemma label_freely_spec points : forall l,
  In l (label_freely points) <-> map fst l = points /\ Forall (fun e => snd e <> Signal) l.
Proof.
  induction points as [|x points IH]; intros l; simpl.
  - split; [now intros [<-|[]]|]. intros [H _]. apply map_eq_nil in H. auto.
  - rewrite in_app_iff, !in_map_iff. split.
    + intros [(l' & <- & H)|(l' & <- & H)]; apply IH in H as [<- H]; now repeat constructor.
    + intros [H no_signal]. destruct no_signal as [|[y b] l Hb]; [easy|]. injection H as -> H.
      destruct b; [left|easy|right]; exists l; now rewrite IH.
Qed.

Lemma label_freely_once points : NoDup (label_freely points).
Proof.
  induction points as [|x points IH]; simpl; [repeat constructor; easy|].
  assert (second : NoDup (map (cons (x, Draw)) (label_freely points))).
  { apply FinFun.Injective_map_NoDup; trivial. now injection 1. }
  revert second. generalize (label_freely points) at 1 3. intros others second.
  induction IH as [|l ls fresh]; simpl; trivial. constructor; trivial.
  rewrite in_app_iff, !in_map_iff. now intros [(l' & [= ->] & ?)|(l' & [=] & _)].
Qed.

Lemma labellings_spec P :
  NoDup (labellings P) /\
  forall l, In l (labellings P) <->
            map fst l = pool P /\ Forall (fun e => snd e <> Signal) l /\ nulls l = n0 P.
Proof.
  unfold labellings. split; [apply NoDup_filter, label_freely_once|].
  intros l. rewrite filter_In, label_freely_spec, Nat.eqb_eq. tauto.
Qed.

(** * Dealing the labels afresh *)

(** Each way to deal [Null] and [Draw] to the observations of a table. Non-null rows keep their label. *)
Definition options (e : observation) : list observation :=
  if is_signal e then [e] else [(fst e, Null); (fst e, Draw)].
Fixpoint deals (table : list observation) : list (list observation) :=
  match table with
  | [] => [[]]
  | e :: table => flat_map (fun o => map (cons o) (deals table)) (options e)
  end.

Definition pool_size (l : list observation) := nulls l + draws l.

Lemma deals_keep table : forall l, In l (deals table) ->
  map fst l = map fst table /\ length l = length table /\
  non_nulls l = non_nulls table /\ pool_size l = pool_size table.
Proof.
  unfold pool_size. induction table as [|e table IH]; simpl; intros l H; [now destruct H as [<-|[]]|].
  apply in_flat_map in H as (o & Ho & H). apply in_map_iff in H as (l' & <- & H).
  apply IH in H as (points & ? & ? & ?). simpl. rewrite !count_cons, points.
  destruct e as [x []]; simpl in Ho; decompose [or] Ho; subst; simpl; repeat split; easy || lia.
Qed.

Open Scope Q_scope.

Lemma deals_cons e table F :
  sum (deals (e :: table)) F == sum (options e) (fun o => sum (deals table) (fun l => F (o :: l))).
Proof. simpl. induction (options e) as [|o os IH]; simpl; [easy|]. now rewrite sum_app, sum_map, IH. Qed.

Lemma deals_app first rest : forall F,
  sum (deals (first ++ rest)) F == sum (deals first) (fun g => sum (deals rest) (fun l => F (g ++ l))).
Proof.
  induction first as [|e first IH]; intros F; [simpl; symmetry; apply Qplus_0_r|].
  rewrite <- app_comm_cons, !deals_cons. apply sum_ext. intros. apply IH.
Qed.

(** Points that are picked with no regard to their labels can be dealt their labels first. *)
Lemma deals_split (picked : nat -> bool) table : forall F : list observation -> list observation -> Q,
  let inside := filter (fun e : observation => picked (fst e)) in
  let outside := filter (fun e : observation => negb (picked (fst e))) in
  sum (deals table) (fun l => F (inside l) (outside l)) ==
  sum (deals (inside table)) (fun g => sum (deals (outside table)) (F g)).
Proof.
  cbv zeta. induction table as [|e table IH]; intros F; [simpl; lra|].
  assert (same_point : forall o, In o (options e) -> fst o = fst e).
  { unfold options. destruct (is_signal e); simpl; intuition now subst. }
  rewrite deals_cons. cbn [filter]. destruct (picked (fst e)) eqn:E; cbn [negb].
  - rewrite deals_cons. apply sum_ext. intros o Ho. rewrite (same_point o Ho), E.
    apply (IH (fun g => F (o :: g))).
  - rewrite (sum_swap (deals _) (deals _)), deals_cons. apply sum_ext. intros o Ho.
    rewrite (same_point o Ho), E, <- sum_swap. apply (IH (fun g l => F g (o :: l))).
Qed.

(** * Totals over the deals with v null rows and c draws *)

Definition has (v c : nat) (l : list observation) := (nulls l =? v) && (draws l =? c).
Definition total (table : list observation) (v c : nat) (F : list observation -> Q) : Q :=
  sum (deals table) (fun l => when (has v c l) (F l)).

Lemma has_spec v c l : reflect (nulls l = v /\ draws l = c) (has v c l).
Proof. apply iff_reflect. unfold has. now rewrite andb_true_iff, !Nat.eqb_eq. Qed.

Lemma total_le table v c F G :
  (forall l, In l (deals table) -> nulls l = v -> draws l = c -> F l <= G l) ->
  total table v c F <= total table v c G.
Proof. intros H. apply sum_le. intros l Hl. destruct (has_spec v c l) as [[]|]; simpl; auto. lra. Qed.

Lemma total_ext table v c F G :
  (forall l, In l (deals table) -> nulls l = v -> draws l = c -> F l == G l) ->
  total table v c F == total table v c G.
Proof. intros H. apply Qle_antisym; apply total_le; intros; rewrite H by trivial; lra. Qed.

Lemma total_add table v c F G : total table v c (fun l => F l + G l) == total table v c F + total table v c G.
Proof. unfold total. rewrite <- sum_add. apply sum_ext. intros l _. destruct (has v c l); simpl; lra. Qed.

Lemma total_scale table v c F x : total table v c (fun l => x * F l) == x * total table v c F.
Proof. unfold total. rewrite <- sum_scale. apply sum_ext. intros l _. destruct (has v c l); simpl; lra. Qed.

Lemma total_sum {A} table v c (ks : list A) (F : A -> list observation -> Q) :
  total table v c (fun l => sum ks (fun k => F k l)) == sum ks (fun k => total table v c (F k)).
Proof.
  unfold total. rewrite <- sum_swap. apply sum_ext. intros l _.
  destruct (has v c l); simpl; [reflexivity|now rewrite sum_zero].
Qed.

(** The first observation of the pool is a null row or a draw. *)
Lemma total_cons x table v c F :
  total ((x, Draw) :: table) v c F ==
  one_less v (fun v => total table v c (fun l => F ((x, Null) :: l))) +
  one_less c (fun c => total table v c (fun l => F ((x, Draw) :: l))).
Proof.
  unfold total. rewrite deals_cons. simpl. rewrite Qplus_0_r. apply Qplus_comp.
  - destruct v; [now apply sum_zero|reflexivity].
  - destruct c; [|reflexivity]. apply sum_zero. intros. unfold has. now rewrite andb_false_r.
Qed.

(** * How many labellings there are *)

(** There are [ways v c], unless the pool has another size. *)
Lemma count_deals table : forall v c,
  count (has v c) (deals table) = if pool_size table =? v + c then ways v c else 0%nat.
Proof.
  unfold pool_size. induction table as [|[x b] table IH]; intros v c; [now destruct v, c|].
  assert (null : count (fun l => has v c ((x, Null) :: l)) (deals table) =
                 match v with O => O | S v => count (has v c) (deals table) end).
  { destruct v; [now apply count_none|reflexivity]. }
  assert (draw : count (fun l => has v c ((x, Draw) :: l)) (deals table) =
                 match c with O => O | S c => count (has v c) (deals table) end).
  { destruct c; [apply count_none; intros; apply andb_false_r|reflexivity]. }
  rewrite !count_cons. destruct b; simpl deals; rewrite app_nil_r, ?count_app, !count_map.
  2: apply IH.
  all: rewrite null, draw; destruct v, c; rewrite ?IH, ?pascal, ?ways_no_null, ?ways_no_draw.
  all: simpl Nat.b2n; repeat match goal with |- context [?a =? ?b] => destruct (Nat.eqb_spec a b) end; lia.
Qed.

Lemma total_le_constant table v c F x : 0 <= x ->
  (forall l, In l (deals table) -> nulls l = v -> draws l = c -> F l <= x) ->
  total table v c F <= ways v c * x.
Proof.
  intros Hx H. eapply Qle_trans; [apply total_le, H|]. unfold total. rewrite sum_when, count_deals.
  apply Qmult_le_compat_r, Hx. apply Q_le. destruct (_ =? _); lia.
Qed.

(** * From totals back to means *)

Definition table_of (P : problem) : list observation :=
  map (fun x => (x, Draw)) (pool P) ++ map (fun x => (x, Signal)) (signals P).

Lemma counts_of_signals (points : list nat) :
  let l := map (fun x => (x, Signal)) points in nulls l = O /\ draws l = O /\ non_nulls l = length points.
Proof. simpl. rewrite !count_map. repeat split; now apply count_none || apply count_all. Qed.

Lemma counts_of_table P :
  pool_size (table_of P) = length (pool P) /\ non_nulls (table_of P) = length (signals P).
Proof.
  unfold pool_size, table_of. rewrite !count_app. destruct (counts_of_signals (signals P)) as (-> & -> & ->).
  rewrite !count_map, count_none, count_all, count_none by easy. lia.
Qed.

Lemma rows_of_deal P l : In l (deals (table_of P)) -> nulls l = n0 P -> rows l = size P.
Proof.
  intros (_ & _ & H & _)%deals_keep. rewrite rows_by_label, H. destruct (counts_of_table P). unfold size. lia.
Qed.

Lemma deals_of_signals (points : list nat) :
  deals (map (fun x => (x, Signal)) points) = [map (fun x => (x, Signal)) points].
Proof. induction points as [|x points IH]; simpl; now rewrite ?IH. Qed.

Lemma labellings_as_deals P F :
  sum (labellings P) (fun l => F (l ++ map (fun x => (x, Signal)) (signals P))) ==
  total (table_of P) (n0 P) (length (pool P) - n0 P) F.
Proof.
  assert (of_pool : forall points, deals (map (fun x => (x, Draw)) points) = label_freely points).
  { induction points as [|x points IH]; simpl; now rewrite ?app_nil_r, ?IH. }
  unfold labellings, total, table_of. rewrite sum_filter, deals_app, deals_of_signals, <- of_pool.
  apply sum_ext. intros l (_ & _ & _ & H)%deals_keep. unfold pool_size in H.
  rewrite !count_map, (count_none _ (pool P)), (count_all _ (pool P)) in H by easy.
  unfold has. simpl. rewrite !count_app, Qplus_0_r. destruct (counts_of_signals (signals P)) as (-> & -> & _).
  rewrite !Nat.add_0_r. destruct (Nat.eqb_spec (nulls l) (n0 P)); [|easy].
  now rewrite (proj2 (Nat.eqb_eq _ _)) by lia.
Qed.

Lemma pi0_nonneg P : 0 <= pi0 P.
Proof. apply div_nonneg; apply Q_nonneg. Qed.

Lemma number_of_labellings P :
  length (labellings P) == count (has (n0 P) (length (pool P) - n0 P)) (deals (table_of P)).
Proof.
  rewrite <- (Qmult_1_r (length _)), <- sum_constant, <- (Qmult_1_r (count _ _)), <- sum_when.
  apply (labellings_as_deals P (fun _ => 1)).
Qed.

Lemma mean_as_total P (M : nat) F : length (pool P) = (n0 P + M)%nat ->
  mean P F == total (table_of P) (n0 P) M F / ways (n0 P) M.
Proof.
  intros sizes. unfold mean. rewrite labellings_as_deals, number_of_labellings, count_deals.
  replace (length (pool P) - n0 P)%nat with M by lia.
  now rewrite (proj1 (counts_of_table P)), sizes, Nat.eqb_refl.
Qed.

(** A bound on a total is a bound on a mean. M is the number of draws. *)
Lemma mean_le P F x : 0 <= x ->
  (forall M, total (table_of P) (n0 P) M F <= ways (n0 P) M * x) -> mean P F <= x.
Proof.
  intros Hx H. unfold mean. set (M := (length (pool P) - n0 P)%nat).
  rewrite labellings_as_deals, number_of_labellings, count_deals. fold M. destruct (_ =? _).
  - pose proof (Q_positive _ (ways_positive (n0 P) M)). apply Qle_shift_div_r; [lra|]. now rewrite Qmult_comm.
  - unfold Qdiv. change (/ O) with 0. lra.
Qed.

Close Scope Q_scope.
